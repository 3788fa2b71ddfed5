#include "tools/scan/scanner.h"

#include "base/output/file.h"
#include "base/probe.h"
#include "core/pages/frame.h"

#include <fcntl.h>
#include <string.h>

/* An entry of /proc's page table says with these bits that the page is in memory or in swap. */
#define PAGE_EXISTS ((uint64_t)3 << 62)

enum { ENTRIES_AT_ONCE = 256 };

/* Where the table cannot be read, every page is taken to exist. */
static void read_entries(const struct scanner *scanner, uintptr_t address, uint64_t *entries,
                         size_t count)
{
    size_t size = count * sizeof *entries;
    if (scanner->page_table < 0 ||
        file_read(scanner->page_table, address / page_size * sizeof *entries, entries, size) !=
            size) {
        memset(entries, UINT8_MAX, size);
    }
}

void scanner_open(struct scanner *scanner)
{
    scanner->page_table = file_open("/proc/thread-self/pagemap", O_RDONLY);
    /* Under an emulator the table may be the host's, and not even know this stack. */
    uint64_t entry = 0;
    read_entries(scanner, (uintptr_t)&entry, &entry, 1);
    if ((entry & PAGE_EXISTS) == 0) {
        scanner_close(scanner);
    }
}

void scanner_close(struct scanner *scanner)
{
    file_close(scanner->page_table);
    scanner->page_table = -1;
}

void scan_pages(const struct scanner *scanner, struct range range)
{
    struct range pages = range_outward(range, page_size);
    while (range_size(range) != 0 && range_size(pages) != 0) {
        uint64_t entries[ENTRIES_AT_ONCE];
        size_t count = min_size(range_size(pages) / page_size, ENTRIES_AT_ONCE);
        read_entries(scanner, pages.start, entries, count);
        for (size_t i = 0; i < count; i++, pages.start += page_size) {
            struct range page = {pages.start, pages.start + page_size};
            if ((entries[i] & PAGE_EXISTS) != 0 && probe_readable(page)) {
                scanner->visit(range_overlap(page, range), scanner->context);
            }
        }
    }
}

void scan_block(const struct scanner *scanner, struct range block)
{
    if (range_size(range_inward(block, page_size)) == 0) {
        scanner->visit(block, scanner->context);
    } else {
        scan_pages(scanner, block);
    }
}
