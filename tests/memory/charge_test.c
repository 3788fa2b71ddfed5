/* What leaves the resident set has left the process: no huge page stays mapped in part. */
#include "core/pages/frame.h"
#include "memory/blocks.h"

#include <fcntl.h>
#include <linux/kernel-page-flags.h>
#include <unistd.h>

#define PRESENT ((uint64_t)1 << 63)
#define PAGE_NUMBER (((uint64_t)1 << 55) - 1)

static int page_table;
static int page_flags;

static uint64_t entry_of(int file, uint64_t number)
{
    uint64_t entry = 0;
    REQUIRE(pread(file, &entry, sizeof entry, (off_t)(number * sizeof entry)) == sizeof entry);
    return entry;
}

/* Whether the page lies in a huge page whose frame is not resident from end to end. */
static bool strands_memory(const void *address)
{
    uint64_t entry = entry_of(page_table, (uintptr_t)address / page_size);
    if ((entry & PRESENT) == 0 || (entry_of(page_flags, entry & PAGE_NUMBER) >> KPF_THP & 1) == 0) {
        return false;
    }
    uint64_t first = align_down((uintptr_t)address, FRAME_SIZE) / page_size;
    for (uint64_t page = first; page < first + pages_per_frame(); page++) {
        if ((entry_of(page_table, page) & PRESENT) == 0) {
            return true;
        }
    }
    return false;
}

static size_t size;
static size_t step;
static bool trims;

static void leave_survivors(void)
{
    page_table = open("/proc/self/pagemap", O_RDONLY);
    size_t before = resident_bytes();
    struct blocks blocks = blocks_fill(128 * MIB, size);
    blocks_free(blocks, step);
    if (trims) {
        malloc_trim(0);
    }
    REQUIRE(resident_bytes() < before + 48 * MIB);
    /* The kernel may fail to split a page that it is busy with. */
    size_t stranding = 0;
    for (size_t i = 0; i < blocks.count; i += step) {
        stranding += strands_memory(blocks.all[i]) + strands_memory(blocks.all[i] + size - 1);
    }
    REQUIRE(stranding <= 4);
}

TEST(survivors_of_a_burst_hold_no_more_than_their_pages)
{
    page_flags = open("/proc/kpageflags", O_RDONLY);
    if (page_flags < 0) {
        skip();
    }
    static const size_t sizes[] = {300, 20 * KIB, 200 * KIB};
    for (size_t i = 0; i < 2 * COUNT_OF(sizes); i++) {
        size = sizes[i / 2];
        step = max_size(MIB / size, 8);
        trims = i % 2 != 0;
        assert_child_passes(leave_survivors);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(survivors_of_a_burst_hold_no_more_than_their_pages),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
