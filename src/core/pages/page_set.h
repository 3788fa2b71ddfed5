/* A set of the pages of one frame, as a bitmap. Owns no state. */
#pragma once

#include "base/common.h"

/* A frame of the smallest pages has this many. */
enum { PAGE_SET_SIZE = 512, PAGE_SET_WORDS = PAGE_SET_SIZE / 64 };

struct page_set {
    uint64_t words[PAGE_SET_WORDS];
};

/* Page numbers within a frame, from `first` up to, but without, `end`. */
struct page_span {
    unsigned first;
    unsigned end;
};

/* The bits of one word that belong to a span which reaches into that word. */
static inline uint64_t span_mask(struct page_span span, unsigned word)
{
    uint64_t from_first = span.first / 64 == word ? UINT64_MAX << span.first % 64 : UINT64_MAX;
    return span.end / 64 == word ? from_first & ~(UINT64_MAX << span.end % 64) : from_first;
}

static inline unsigned count_bits(uint64_t word)
{
    if (word == 0 || word == UINT64_MAX) {
        return word == 0 ? 0 : 64;
    }
    return (unsigned)__builtin_popcountl(word);
}

static inline bool page_set_has(const struct page_set *set, unsigned page)
{
    return (set->words[page / 64] >> page % 64 & 1U) != 0;
}

static inline struct page_set page_set_without(const struct page_set *a, const struct page_set *b)
{
    struct page_set rest;
    for (unsigned word = 0; word < PAGE_SET_WORDS; word++) {
        rest.words[word] = a->words[word] & ~b->words[word];
    }
    return rest;
}

/* These two return how many pages that has changed. */
static inline unsigned page_set_add(struct page_set *set, struct page_span span)
{
    unsigned added = 0;
    for (unsigned word = span.first / 64; word * 64 < span.end; word++) {
        uint64_t bits = ~set->words[word] & span_mask(span, word);
        set->words[word] |= bits;
        added += count_bits(bits);
    }
    return added;
}

static inline unsigned page_set_remove(struct page_set *set, struct page_span span)
{
    unsigned removed = 0;
    for (unsigned word = span.first / 64; word * 64 < span.end; word++) {
        uint64_t bits = set->words[word] & span_mask(span, word);
        set->words[word] ^= bits;
        removed += count_bits(bits);
    }
    return removed;
}

/* The first unbroken span of the set from this page on. It is empty if there is none. */
static inline struct page_span page_set_next(const struct page_set *set, unsigned from)
{
    struct page_span span = {from, from};
    while (span.first < PAGE_SET_SIZE && !page_set_has(set, span.first)) {
        span.first++;
    }
    for (span.end = span.first; span.end < PAGE_SET_SIZE && page_set_has(set, span.end);) {
        span.end++;
    }
    return span;
}

/* For a loop over those spans. Start with an empty one. */
static inline bool page_set_step(const struct page_set *set, struct page_span *span)
{
    *span = page_set_next(set, span->end);
    return span->first != span->end;
}

/* The first page from which all up to the end of the span are in the set. */
static inline unsigned page_set_tail(const struct page_set *set, struct page_span span)
{
    for (unsigned end = span.end; end > span.first; end = (end - 1) / 64 * 64) {
        unsigned word = (end - 1) / 64;
        uint64_t missing = ~set->words[word] & span_mask(span, word);
        if (missing != 0) {
            return word * 64 + floor_log2(missing) + 1;
        }
    }
    return span.first;
}
