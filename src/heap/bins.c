#include "heap/bins.h"

#include "base/report.h"

/* How many chunks of a bin to try, when only some sizes in it fit. Bounds the time of a search. */
enum { SEARCH_LIMIT = 8 };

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

void bins_insert(struct bins *bins, struct free_chunk *chunk, size_t size, bool clean)
{
    size_t bin = bin_of_size(size);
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
    if (!clean) {
        bins->first[bin] = chunk;
    }
}

void bins_remove(struct bins *bins, struct free_chunk *chunk, size_t size)
{
    size_t bin = bin_of_size(size);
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

struct free_chunk *bins_next(const struct bins *bins, size_t bin, const struct free_chunk *chunk)
{
    struct free_chunk *next = chunk == NULL ? bins->first[bin] : chunk->next;
    if (next == NULL || (chunk != NULL && next == bins->first[bin])) {
        return NULL;
    }
    if (chunk_state(&next->header) != CHUNK_FREE) {
        report_misuse(FAULT_HEADER, chunk_block(&next->header));
    }
    check_links(next);
    return next;
}

static struct free_chunk *search_bin(const struct bins *bins, size_t bin, size_t size)
{
    struct free_chunk *chunk = bins_next(bins, bin, NULL);
    for (unsigned tried = 0; chunk != NULL && tried < SEARCH_LIMIT; tried++) {
        if (chunk_size(&chunk->header) >= size) {
            return chunk;
        }
        chunk = bins_next(bins, bin, chunk);
    }
    return NULL;
}

/* The first chunk of the lowest filled bin from `bin` on. */
static struct free_chunk *first_from(const struct bins *bins, size_t bin)
{
    uint64_t mask = UINT64_MAX << bin % 64;
    for (size_t word = bin / 64; word < COUNT_OF(bins->filled); word++, mask = UINT64_MAX) {
        uint64_t filled = bins->filled[word] & mask;
        if (filled != 0) {
            return bins->first[word * 64 + (size_t)__builtin_ctzl(filled)];
        }
    }
    return NULL;
}

struct free_chunk *bins_find(const struct bins *bins, size_t size)
{
    size_t bin = bin_of_size(size);
    if (size_step_above(size) == bin) {
        /* The size is a step of the scale, as every class is, so the whole bin fits. */
        return first_from(bins, bin);
    }
    struct free_chunk *chunk = search_bin(bins, bin, size);
    return chunk != NULL ? chunk : first_from(bins, bin + 1);
}
