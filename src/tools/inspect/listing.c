#include "tools/inspect/listing.h"

#include "base/probe.h"
#include "core/heap/arena.h"
#include "core/pages/frame.h"
#include "tools/inspect/survey.h"

#include <string.h>

enum { TINY_LIMIT = 512, BYTES_PER_LINE = 16 };

enum zone { ZONE_TINY, ZONE_SMALL };

struct entry {
    struct range block;
    struct range header;
    uintptr_t zone;
    size_t first_byte; /* where its header and then its bytes are in the listing's copy */
};

/* A page that the program has made unreadable is left as zeros. */
static void copy_readable(char *copy, struct range range)
{
    for (uintptr_t at = range.start; at < range.end;) {
        struct range part = {at, min_size(align_up(at + 1, page_size), range.end)};
        if (range_size(part) < page_size || probe_readable(part)) {
            memcpy(copy + (at - range.start), (const void *)at, range_size(part));
        }
        at = part.end;
    }
}

static void add_piece(const struct piece *piece, void *context)
{
    struct listing *listing = context;
    if (piece->kind != PIECE_LIVE) {
        return;
    }
    struct entry entry = {piece->block, piece->header, align_down(piece->whole.start, page_size),
                          listing->bytes.count};
    if (listing->form == LISTING_BYTES) {
        size_t header_size = range_size(entry.header);
        char *copy = array_extend(&listing->bytes, header_size + range_size(entry.block));
        if (copy == NULL) {
            return;
        }
        copy_readable(copy, entry.header);
        copy_readable(copy + header_size, entry.block);
    }
    array_push(piece->is_large ? &listing->large : &listing->chunks, &entry);
}

static uintptr_t arenas_start(void)
{
    struct range segment = {0};
    while ((segment = segment_after(segment)).end != 0 &&
           arena_is_pool(&arenas[LOAD(frame_of(segment.start)->arena_index)])) {
    }
    return segment.start;
}

struct listing listing_take(enum listing_form form)
{
    struct listing listing = {form, arenas_start(), ARRAY_OF(struct entry), ARRAY_OF(struct entry),
                              ARRAY_OF(char)};
    survey_heap(add_piece, &listing);
    return listing;
}

static void print_hex(struct printer *printer, struct range range, const unsigned char *bytes)
{
    for (size_t line = 0; line < range_size(range); line += BYTES_PER_LINE) {
        print(printer, "0x%lX :", range.start + line);
        for (size_t i = line; i < min_size(line + BYTES_PER_LINE, range_size(range)); i++) {
            print(printer, " %02X", bytes[i]);
        }
        print(printer, "\n");
    }
}

/* Returns the block's size. */
static size_t print_entry(struct printer *printer, const struct listing *listing,
                          const struct entry *entry)
{
    size_t size = range_size(entry->block);
    if (listing->form == LISTING_BYTES) {
        const unsigned char *bytes = (unsigned char *)listing->bytes.items + entry->first_byte;
        print_hex(printer, entry->header, bytes);
        print_hex(printer, entry->block, bytes + range_size(entry->header));
    } else {
        print(printer, "0x%lX - 0x%lX : %zu octets\n", entry->block.start, entry->block.end, size);
    }
    return size;
}

static size_t print_arena_zone(struct printer *printer, const struct listing *listing,
                               enum zone zone)
{
    const struct entry *entries = listing->chunks.items;
    size_t total = 0;
    print(printer, "%s : 0x%lX\n", zone == ZONE_TINY ? "TINY" : "SMALL", listing->arena_start);
    for (size_t i = 0; i < listing->chunks.count; i++) {
        if ((range_size(entries[i].block) <= TINY_LIMIT) == (zone == ZONE_TINY)) {
            total += print_entry(printer, listing, &entries[i]);
        }
    }
    return total;
}

bool listing_print(struct listing *listing, struct printer *printer)
{
    size_t total = print_arena_zone(printer, listing, ZONE_TINY);
    total += print_arena_zone(printer, listing, ZONE_SMALL);
    array_sort(&listing->large, array_first_word);
    const struct entry *large = listing->large.items;
    for (size_t i = 0; i < listing->large.count; i++) {
        print(printer, "LARGE : 0x%lX\n", large[i].zone);
        total += print_entry(printer, listing, &large[i]);
    }
    print(printer, "Total : %zu octets\n", total);
    print_flush(printer);

    bool complete =
        !listing->chunks.incomplete && !listing->large.incomplete && !listing->bytes.incomplete;
    array_release(&listing->chunks);
    array_release(&listing->large);
    array_release(&listing->bytes);
    return complete;
}
