/* Marks the frames that a process maps, and then looks for unmarked ones in their huge pages. */
#include "memory/stranded.h"

#include "support/program.h"

#include <fcntl.h>
#include <linux/kernel-page-flags.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* The layout of an entry of /proc/PID/pagemap. */
#define ENTRY_PRESENT (UINT64_C(1) << 63)
#define ENTRY_OF_FILE (UINT64_C(1) << 61)
#define ENTRY_FRAME ((UINT64_C(1) << 55) - 1)

/* Enough for 4 TiB of physical addresses, and for the 65,530 mappings that Linux allows. */
#define MAX_FRAMES (1024 * MIB)
#define MAX_LISTING (128 * MIB)

/* The kernel makes no smaller huge pages unless it is told to. */
#define USUAL_HUGE_PAGE (2 * MIB)

/* Lies in a shared mapping, which keeps it out of the allocator and out of its own count. */
struct census {
    pid_t process;
    int pagemap;
    int page_flags;
    size_t page_size;
    size_t frame_limit; /* one past the highest marked frame */
    uint8_t marks[MAX_FRAMES / 8];
    char listing[MAX_LISTING];
};

static bool is_marked(const struct census *census, size_t frame)
{
    return frame < census->frame_limit && (census->marks[frame / 8] >> (frame % 8) & 1) != 0;
}

static void mark(struct census *census, size_t frame)
{
    if (frame >= MAX_FRAMES) {
        fail("a page frame lies beyond those that can be counted");
    }
    census->marks[frame / 8] |= (uint8_t)(1U << (frame % 8));
    if (frame >= census->frame_limit) {
        census->frame_limit = frame + 1;
    }
}

static void mark_range(struct census *census, size_t start, size_t end)
{
    uint64_t entries[KIB];
    size_t end_page = end / census->page_size;
    for (size_t page = start / census->page_size; page < end_page; page += LENGTH(entries)) {
        size_t count = end_page - page < LENGTH(entries) ? end_page - page : LENGTH(entries);
        size_t bytes = count * sizeof *entries;
        if (pread(census->pagemap, entries, bytes, (off_t)(page * sizeof *entries)) !=
            (ssize_t)bytes) {
            fail("cannot read the pagemap of the process");
        }
        for (size_t i = 0; i < count; i++) {
            if ((entries[i] & (ENTRY_PRESENT | ENTRY_OF_FILE)) == ENTRY_PRESENT) {
                mark(census, entries[i] & ENTRY_FRAME);
            }
        }
    }
}

static void read_listing(struct census *census)
{
    int file = open_process_file(census->process, "smaps");
    size_t length = 0;
    ssize_t got = 0;
    while ((got = read(file, census->listing + length, MAX_LISTING - 1 - length)) > 0) {
        length += (size_t)got;
    }
    if (got < 0) {
        fail("cannot read the smaps of the process");
    }
    close(file);
}

/* Skips the mappings without anonymous pages, since allocators reserve very large ones. */
static void mark_anonymous_pages(struct census *census)
{
    static const char label[] = "Anonymous:";
    read_listing(census);
    size_t start = 0;
    size_t end = 0;
    for (char *rest = census->listing; rest != NULL;) {
        const char *line = strsep(&rest, "\n");
        char *after = NULL;
        size_t address = strtoul(line, &after, 16);
        if (*after == '-') {
            start = address;
            end = strtoul(after + 1, NULL, 16);
        } else if (strncmp(line, label, strlen(label)) == 0 &&
                   strtoul(line + strlen(label), NULL, 10) > 0) {
            mark_range(census, start, end);
        }
    }
}

/* A frame beyond the end of memory has no flags. */
static bool has_flag(const struct census *census, size_t frame, unsigned flag)
{
    uint64_t flags = 0;
    ssize_t got = pread(census->page_flags, &flags, sizeof flags, (off_t)(frame * sizeof flags));
    return got == sizeof flags && (flags >> flag & 1) != 0;
}

static bool may_make_huge_pages_of(size_t size)
{
    char path[96];
    snprintf(path, sizeof path, "/sys/kernel/mm/transparent_hugepage/hugepages-%zukB/enabled",
             size / KIB);
    char setting[64] = "";
    int file = open(path, O_RDONLY);
    bool is_known = read(file, setting, sizeof setting - 1) > 0;
    close(file);
    return is_known && strstr(setting, "[never]") == NULL;
}

static size_t frames_in_least_huge_page(const struct census *census)
{
    size_t size = 2 * census->page_size;
    while (size < USUAL_HUGE_PAGE && !may_make_huge_pages_of(size)) {
        size *= 2;
    }
    return size / census->page_size;
}

/* From a frame below the limit there is one, since the last of those is marked. */
static size_t next_marked(const struct census *census, size_t frame)
{
    while (!is_marked(census, frame)) {
        frame += census->marks[frame / 8] == 0 ? 8 - frame % 8 : 1;
    }
    return frame;
}

/* Flags are slow to read. Huge pages are aligned, so one frame answers for a step of them. */
static size_t stranded_frames(const struct census *census)
{
    size_t step = frames_in_least_huge_page(census);
    size_t stranded = 0;
    for (size_t end = 0; end < census->frame_limit;) {
        size_t frame = next_marked(census, end);
        size_t start = frame - frame % step;
        end = start + step;
        if (!has_flag(census, frame, KPF_THP) || has_flag(census, frame, KPF_ZERO_PAGE)) {
            continue;
        }
        while (has_flag(census, start, KPF_COMPOUND_TAIL)) {
            start -= step;
        }
        while (has_flag(census, end, KPF_COMPOUND_TAIL)) {
            end += step;
        }
        for (size_t each = start; each < end; each++) {
            stranded += !is_marked(census, each);
        }
    }
    return stranded;
}

bool count_stranded_bytes(pid_t process, size_t *bytes)
{
    struct census *census = mmap(NULL, sizeof *census, PROT_READ | PROT_WRITE,
                                 MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (census == MAP_FAILED) {
        fail("cannot map room to count pages in");
    }
    census->process = process;
    census->pagemap = open_process_file(process, "pagemap");
    census->page_flags = open("/proc/kpageflags", O_RDONLY);
    census->page_size = (size_t)sysconf(_SC_PAGESIZE);
    if (census->pagemap >= 0 && census->page_flags >= 0) {
        mark_anonymous_pages(census);
    }

    /* Without CAP_SYS_ADMIN, even root is told that every page lies in frame 0. */
    bool frames_are_shown = census->frame_limit > 1;
    *bytes = frames_are_shown ? stranded_frames(census) * census->page_size : 0;
    close(census->pagemap);
    close(census->page_flags);
    munmap(census, sizeof *census);
    return frames_are_shown;
}
