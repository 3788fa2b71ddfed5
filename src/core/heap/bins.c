#include "core/heap/bins.h"

#include "base/output/report.h"

/* How many chunks to try in bins where only some fit: in one, and in all. Bounds a search. */
enum { TRIES_PER_BIN = 8, TRIES_PER_SEARCH = 32 };

/* Of two chunks that disagree about the link between them, blames one whose link is wild. */
static COLD _Noreturn void report_links(const struct free_chunk *chunk)
{
    if (points_at_chunk(chunk->next) && points_at_chunk(chunk->previous)) {
        if (!points_at_chunk(chunk->next->previous)) {
            chunk = chunk->next;
        } else if (!points_at_chunk(chunk->previous->next)) {
            chunk = chunk->previous;
        }
    }
    report_misuse(FAULT_LINK, chunk_block(&chunk->header));
}

static ALWAYS_INLINE void check_links(const struct free_chunk *chunk)
{
    if (UNLIKELY(!bins_links_are_sound(chunk))) {
        report_links(chunk);
    }
}

void bins_insert(struct bins *bins, struct free_chunk *chunk, size_t bin)
{
    struct free_chunk *first = bins->first[bin];
    if (first == NULL) {
        chunk->next = chunk;
        chunk->previous = chunk;
        bins->first[bin] = chunk;
        bins->filled[bin / 64] |= (uint64_t)1 << bin % 64;
        return;
    }
    if (UNLIKELY(!points_at_chunk(first->previous) || first->previous->next != first)) {
        report_links(first);
    }
    chunk->next = first;
    chunk->previous = first->previous;
    first->previous->next = chunk;
    first->previous = chunk;
    bins->first[bin] = chunk;
}

void bins_remove(struct bins *bins, struct free_chunk *chunk, size_t bin)
{
    check_links(chunk);
    if (chunk->next == chunk) {
        bins->first[bin] = NULL;
        bins->filled[bin / 64] &= ~((uint64_t)1 << bin % 64);
        return;
    }
    chunk->previous->next = chunk->next;
    chunk->next->previous = chunk->previous;
    if (bins->first[bin] == chunk) {
        bins->first[bin] = chunk->next;
    }
}

void bins_turn(struct bins *bins, size_t bin)
{
    check_links(bins->first[bin]);
    bins->first[bin] = bins->first[bin]->next;
}

size_t bins_length(struct bins *bins, size_t bin)
{
    size_t length = 0;
    for (const struct free_chunk *began = bins->first[bin];
         began != NULL && (length == 0 || bins->first[bin] != began); length++) {
        bins_turn(bins, bin);
    }
    return length;
}

/* Turns a bin until a chunk that fits comes first, so that the next search tries other chunks. */
static bool turn_to_fit(struct bins *bins, size_t bin, struct fit fit, unsigned *tries)
{
    const struct free_chunk *began = bins->first[bin];
    for (unsigned tried = 0; tried < TRIES_PER_BIN; tried++) {
        struct free_chunk *chunk = bins->first[bin];
        if (UNLIKELY(chunk_state(&chunk->header) != CHUNK_FREE)) {
            report_misuse(FAULT_HEADER, chunk_block(&chunk->header));
        }
        if (hole_has_room(chunk_range(&chunk->header), fit)) {
            return true;
        }
        ++*tries;
        bins_turn(bins, bin);
        if (chunk->next == began) {
            break;
        }
    }
    return false;
}

/* The lowest filled bin from `bin` on, or BIN_COUNT. */
static size_t filled_from(const struct bins *bins, size_t bin)
{
    uint64_t mask = UINT64_MAX << bin % 64;
    for (size_t word = bin / 64; word < COUNT_OF(bins->filled); word++, mask = UINT64_MAX) {
        uint64_t filled = bins->filled[word] & mask;
        if (filled != 0) {
            return word * 64 + (size_t)__builtin_ctzl(filled);
        }
    }
    return BIN_COUNT;
}

struct free_chunk *bins_find(struct bins *bins, struct fit fit)
{
    /* From here on every chunk fits. For a class with no more than the usual alignment, all do. */
    size_t sure = size_step_above(fit_sure_size(fit));
    size_t bin = filled_from(bins, bin_of_size(fit.size));
    unsigned tries = 0;
    while (bin < min_size(sure, BIN_COUNT) && !turn_to_fit(bins, bin, fit, &tries)) {
        bin = filled_from(bins, tries < TRIES_PER_SEARCH ? bin + 1 : sure);
    }
    if (bin < BIN_COUNT) {
        return bins->first[bin];
    }
    bool fits_segment =
        bins->first[BIN_OF_SEGMENTS] != NULL && turn_to_fit(bins, BIN_OF_SEGMENTS, fit, &tries);
    return fits_segment ? bins->first[BIN_OF_SEGMENTS] : NULL;
}
