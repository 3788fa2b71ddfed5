/*
 * Regions: checked heaps on memory that the program supplies. docs/regions.md is the full guide.
 *
 * Every function is thread-safe, takes a NULL region, and leaves the process's malloc alone. One
 * that fails changes nothing, and damage is reported, never fatal. None is async-signal-safe.
 * Enumerations may gain values in later releases.
 */
#ifndef MYMALLOC_REGION_H
#define MYMALLOC_REGION_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

struct mymalloc_region;

/* A flag for creation: check the whole region on every call, not just the blocks it touches. */
#define MYMALLOC_REGION_CHECK_ALL 1U

enum mymalloc_region_status {
    MYMALLOC_REGION_OK = 0,
    MYMALLOC_REGION_FENCE_DAMAGED = 1,
    MYMALLOC_REGION_NOT_SET_UP = 2,
    MYMALLOC_REGION_CONTROL_DAMAGED = 3,
    MYMALLOC_REGION_FULL = 4,
    MYMALLOC_REGION_BAD_ARGUMENT = 5 /* a size of 0, or a pointer that is no block in use */
};

enum mymalloc_region_address {
    MYMALLOC_REGION_ADDRESS_NULL = 0,
    MYMALLOC_REGION_ADDRESS_DAMAGED = 1, /* the call met damage, and cannot tell */
    MYMALLOC_REGION_ADDRESS_CONTROL = 2,
    MYMALLOC_REGION_ADDRESS_FENCE = 3,
    MYMALLOC_REGION_ADDRESS_INSIDE = 4,      /* any byte of a block but the first */
    MYMALLOC_REGION_ADDRESS_UNALLOCATED = 5, /* free space, padding, or outside the region */
    MYMALLOC_REGION_ADDRESS_BLOCK = 6        /* the first byte of a block in use */
};

/* Later releases add fields at the end. Block sizes exclude headers, fences and padding. */
struct mymalloc_region_stats {
    size_t total_bytes; /* all the memory that the region was given */
    size_t used_blocks;
    size_t used_bytes;
    size_t largest_used;
    size_t free_blocks;
    size_t free_bytes;
    size_t largest_free; /* the largest request that succeeds without growth */
};

/*
 * Like sbrk: moves a break by `increment` and returns the old break, or (void *)-1 or NULL to
 * refuse. The memory may be dirty, unaligned and apart from the last. An increment of 0 only asks
 * where the break is, and a negative one returns the newest bytes.
 *
 * A region makes one such call at a time, with no lock held. The function may call anything, this
 * region included, where a request that needs more growth fails. It must return.
 */
typedef void *mymalloc_region_grow_fn(void *context, intptr_t increment);

/*
 * Takes one line of text, without a newline, which lasts until the function returns. It runs with
 * no lock held, perhaps in several threads at once. It may call anything, and must return.
 */
typedef void mymalloc_region_log_fn(void *context, enum mymalloc_region_status status,
                                    const char *line);

/* A region inside `buffer`. NULL for an unknown flag or too small a size; 288 is enough. */
struct mymalloc_region *mymalloc_region_create(void *buffer, size_t size, unsigned flags);

/* A region in memory from `grow`. NULL if a flag is unknown, or if memory is refused. */
struct mymalloc_region *mymalloc_region_create_growing(mymalloc_region_grow_fn *grow, void *context,
                                                       unsigned flags);

/* Ends a region, damaged blocks and all, and hands grown memory back. A fixed one need not end. */
enum mymalloc_region_status mymalloc_region_destroy(struct mymalloc_region *region);

/* Frees every block, which also clears any damage to blocks. The region keeps its memory. */
enum mymalloc_region_status mymalloc_region_reset(struct mymalloc_region *region);

/* A 16-byte aligned block at the lowest address that fits. NULL for size 0, no room or damage. */
void *mymalloc_region_allocate(struct mymalloc_region *region, size_t size);
void *mymalloc_region_allocate_zeroed(struct mymalloc_region *region, size_t count, size_t size);

/* Like realloc, and in place if possible. A NULL block allocates; size 0 frees and returns NULL. */
void *mymalloc_region_resize(struct mymalloc_region *region, void *block, size_t size);

/* Frees a block. NULL is accepted. */
enum mymalloc_region_status mymalloc_region_free(struct mymalloc_region *region, void *block);

/* Checks everything. Damaged control data outranks a damaged fence. The log says where it is. */
enum mymalloc_region_status mymalloc_region_validate(struct mymalloc_region *region);

/* Says what lies at any address. */
enum mymalloc_region_address mymalloc_region_classify(struct mymalloc_region *region,
                                                      const void *address);

/*
 * Validates, and fills the first `size` bytes of `stats`; pass sizeof *stats. Fields unknown to
 * this release are 0, and all are 0 unless the region is sound.
 */
enum mymalloc_region_status mymalloc_region_get_stats(struct mymalloc_region *region,
                                                      struct mymalloc_region_stats *stats,
                                                      size_t size);

/* Gives `output` a line for each used and free block, in address order, as far as damage allows. */
enum mymalloc_region_status mymalloc_region_dump(struct mymalloc_region *region,
                                                 mymalloc_region_log_fn *output, void *context);

/*
 * Has `log` told of each later call and its outcome, except for this call, dump, destroy and those
 * that a log function makes. NULL stops the log.
 */
enum mymalloc_region_status mymalloc_region_set_log(struct mymalloc_region *region,
                                                    mymalloc_region_log_fn *log, void *context);

#ifdef __cplusplus
}
#endif

#endif
