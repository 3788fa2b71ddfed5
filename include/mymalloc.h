/*
 * Looking inside the process's heap. docs/inspecting.md is the full guide.
 *
 * Every function is thread-safe, keeps errno unless it says otherwise, and never calls malloc. None
 * is async-signal-safe. Enumerations may gain values in later releases.
 */
#ifndef MYMALLOC_H
#define MYMALLOC_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Prints the address and size of every live block to standard output. */
void show_alloc_mem(void);

/* Prints the header and the bytes of every live block to standard output. */
void show_alloc_mem_hex(void);

enum mymalloc_verdict {
    MYMALLOC_SOUND = 0,
    MYMALLOC_FENCE_DAMAGED = 1, /* or a freed block; needs MYMALLOC_DEBUG or MYMALLOC_GUARD */
    MYMALLOC_CONTROL_DAMAGED = 3
};

/*
 * Checks the whole heap, returns an enum mymalloc_verdict, and reports where any damage is. Damaged
 * control data outranks a damaged fence.
 */
int mymalloc_validate(void);

enum mymalloc_address {
    MYMALLOC_ADDRESS_NULL = 0,
    MYMALLOC_ADDRESS_DAMAGED = 1, /* at or behind a damaged header, so there is no telling */
    MYMALLOC_ADDRESS_CONTROL = 2,
    MYMALLOC_ADDRESS_FENCE = 3,
    MYMALLOC_ADDRESS_INSIDE = 4,      /* any byte of a live block but the first */
    MYMALLOC_ADDRESS_UNALLOCATED = 5, /* freed memory, padding, or outside the heap */
    MYMALLOC_ADDRESS_BLOCK = 6        /* the start of a live block */
};

/* Says what lies at any address, without reading it. */
enum mymalloc_address mymalloc_classify(const void *address);

struct mymalloc_class_stats {
    size_t size; /* the largest request that the class holds */
    size_t live_blocks;
    size_t live_bytes;
    size_t cached_blocks;
};

/* Later releases add fields at the end. A live block counts with the size that was asked for. */
struct mymalloc_stats {
    size_t live_blocks;
    size_t live_bytes;
    size_t largest_block;
    size_t cached_bytes;   /* freed, and resting in a cache or the quarantine */
    size_t free_bytes;     /* in the arenas' free chunks */
    size_t returned_bytes; /* of the free bytes, those in pages that take no memory */
    size_t mapped_bytes;   /* all address space that the heap holds, from brk or mmap */
    size_t peak_mapped_bytes;
    double fragmentation; /* the share of mapped and unreturned bytes that no live block uses */
    size_t class_count;
    struct mymalloc_class_stats classes[128]; /* by rising size; mappings are in none */
    /*
     * With MYMALLOC_STATS on, the kernel's figures for the whole process. Otherwise the most that
     * the heap can account for: mapped less returned bytes, and the peak of mapped bytes.
     */
    size_t resident_bytes;
    size_t peak_resident_bytes;
    size_t dirty_bytes; /* of the free bytes, those in pages that take memory and could go back */
    size_t dirty_limit; /* how many of those may stay at present */
    size_t huge_bytes;  /* address space for which huge pages have been asked */
};

/*
 * Fills the first `size` bytes of `stats`; pass sizeof *stats. Returns how many of them this
 * release knows, and sets the rest to 0.
 */
size_t mymalloc_get_stats(struct mymalloc_stats *stats, size_t size);

/*
 * Writes the heap profile to `path`, or for NULL to the file that MYMALLOC_PROFILE names. Returns
 * 0, or -1 with errno set: ENOTSUP if MYMALLOC_PROFILE was not set when the program started.
 */
int mymalloc_write_profile(const char *path);

/*
 * Reports the blocks that nothing points to now, and returns how many are not suppressed; or -1
 * with errno set: ENOTSUP if the program started with neither MYMALLOC_LEAKS nor MYMALLOC_DEBUG on,
 * and EIO if the scan failed. It stops the other threads, so their waits may end with EINTR.
 */
long mymalloc_check_leaks(void);

#ifdef __cplusplus
}
#endif

#endif
