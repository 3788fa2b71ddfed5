#include "tools/leaks/leaks.h"

#include "base/output/file.h"
#include "base/output/report.h"
#include "core/block/freeze.h"
#include "tools/debug/lane.h"
#include "tools/debug/records.h"
#include "tools/leaks/candidates.h"
#include "tools/leaks/reserve.h"
#include "tools/leaks/roots.h"
#include "tools/leaks/suppression_lists.h"
#include "tools/leaks/suppressions.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum { WORD = sizeof(uintptr_t) };

struct search {
    struct candidates candidates;
    struct array to_scan; /* numbers of candidates, with room for all */
    struct scanner scanner;
    /* In a block that starts between two words: the next word, counting from that start. Or 0. */
    uintptr_t odd_word;
    /* What a pointer does to the candidate that it leads to. */
    enum standing from;
    enum standing to;
};

static void reach(struct search *search, size_t number)
{
    if (number == NO_CANDIDATE) {
        return;
    }
    enum standing standing = candidate_standing(&search->candidates, number);
    if (standing == search->from || (standing == LEADER && search->from == LOST)) {
        candidate_set_standing(&search->candidates, number, search->to);
        ((uint32_t *)search->to_scan.items)[search->to_scan.count++] = (uint32_t)number;
    }
}

/* Returns the address of the first word that does not fit. */
static uintptr_t follow_words(struct search *search, struct range words)
{
    uintptr_t at = words.start;
    for (; at + WORD <= words.end; at += WORD) {
        uintptr_t word = 0;
        memcpy(&word, (const void *)at, WORD);
        reach(search, candidates_find(&search->candidates, word));
    }
    return at;
}

static void follow_pointers(struct range readable, void *context)
{
    struct search *search = context;
    follow_words(search, range_inward(readable, WORD));
    if (search->odd_word != 0) {
        /* A word may lie across two stretches, unless a page between them was left out. */
        size_t behind = excess_over(readable.start, search->odd_word);
        search->odd_word += behind >= WORD ? align_up(behind, WORD) : 0;
        search->odd_word = follow_words(search, (struct range){search->odd_word, readable.end});
    }
}

/* Gives a new standing to all that hang from the candidates that have been reached. */
static void follow_reached(struct search *search)
{
    while (search->to_scan.count != 0) {
        uint32_t number = ((const uint32_t *)search->to_scan.items)[--search->to_scan.count];
        struct range block = candidate_block(&search->candidates, number);
        search->odd_word = block.start % WORD != 0 ? block.start : 0;
        scan_block(&search->scanner, block);
    }
    search->odd_word = 0;
}

/* Gives a new standing to a candidate, and to all with its old one that hang from it. */
static void spread(struct search *search, size_t first, enum standing from, enum standing to)
{
    search->from = from;
    search->to = to;
    reach(search, first);
    follow_reached(search);
}

/* NULL for a block from before the mode began. */
static struct stack *stack_of(struct range block)
{
    /* Once memory has run out for a record, a block without one may be a leak like any. */
    struct record record = {.allocated = records_are_complete() ? NULL : &no_stack};
    records_find(block.start, &record);
    return record.allocated;
}

/* Returns the error of roots_scan. */
static int mark_reached(struct search *search, const struct own_roots *own,
                        const struct pause *pause)
{
    search->from = UNSEEN;
    search->to = REACHED;
    int error = roots_scan(&search->scanner, own, pause);
    follow_reached(search);
    struct candidates *all = &search->candidates;
    for (size_t i = 0; i < candidates_count(all) && error == 0; i++) {
        if (candidate_standing(all, i) == UNSEEN && stack_of(candidate_block(all, i)) == NULL) {
            spread(search, i, UNSEEN, REACHED);
        }
    }
    return error;
}

static void mark_suppressed(struct search *search)
{
    struct candidates *all = &search->candidates;
    for (size_t i = 0; i < candidates_count(all); i++) {
        if (candidate_standing(all, i) != REACHED &&
            suppressions_cover(stack_of(candidate_block(all, i)))) {
            spread(search, i, UNSEEN, SUPPRESSED);
        }
    }
}

/* A leader can hang only from a later one. So going backwards, each that is left is direct. */
static void mark_direct_and_indirect(struct search *search)
{
    struct candidates *all = &search->candidates;
    for (size_t i = 0; i < candidates_count(all); i++) {
        if (candidate_standing(all, i) == UNSEEN) {
            spread(search, i, UNSEEN, LOST);
            candidate_set_standing(all, i, LEADER);
        }
    }
    for (size_t i = candidates_count(all); i-- > 0;) {
        if (candidate_standing(all, i) == LEADER) {
            spread(search, i, LOST, INDIRECT);
            candidate_set_standing(all, i, DIRECT);
        }
    }
}

/* Gives every candidate its standing, and returns 0; or the error that stopped it. */
static int mark(struct search *search, const struct own_roots *own, bool is_exiting)
{
    array_reserve(&search->to_scan, candidates_count(&search->candidates));
    if (search->to_scan.room < candidates_count(&search->candidates)) {
        return ENOMEM;
    }
    search->scanner = (struct scanner){.visit = follow_pointers, .context = search};
    scanner_open(&search->scanner);
    struct pause pause = pause_other_threads();
    int error = mark_reached(search, own, &pause);
    if (error == 0) {
        mark_suppressed(search);
        mark_direct_and_indirect(search);
    }
    pause_end(&pause, is_exiting);
    scanner_close(&search->scanner);
    return error;
}

/* Returns 0, or the error that stopped it. The heap must be frozen, and every lane held. */
static int find_leaks(struct leak_report *report, const struct own_roots *own, bool is_exiting)
{
    struct search search = {.to_scan = ARRAY_OF(uint32_t)};
    struct candidates *all = &search.candidates;
    int error = candidates_list(all);
    error = error != 0 ? error : mark(&search, own, is_exiting);
    array_release(&search.to_scan);
    for (size_t i = 0; i < candidates_count(all) && error == 0; i++) {
        enum standing standing = candidate_standing(all, i);
        if (standing != REACHED) {
            struct range block = candidate_block(all, i);
            leak_report_add(report, (enum leak_kind)standing, stack_of(block), range_size(block));
        }
    }
    candidates_release(all);
    return error;
}

/* The frames from the entry down lie over old ones, whose pointers show through their gaps. */
static NOINLINE struct own_roots find_own_roots(uintptr_t entry)
{
    struct own_roots own = {.registers = ARRAY_OF(uintptr_t)};
    own.stack_pointer = entry != 0 ? unwind_out_of(entry, &own.registers) : 0;
    if (own.stack_pointer == 0) {
        own.stack_pointer = registers_here().sp;
    }
    return own;
}

static void report_failure(int error)
{
    if (error == HEAP_IS_DAMAGED) {
        report_line("cannot look for leaks: the heap is damaged");
    } else if (error == ENOMEM) {
        report_line("cannot look for leaks: out of memory");
    } else {
        report_line("cannot look for leaks: /proc/self/maps: %s", error_text(error));
    }
}

long leaks_report(uintptr_t entry)
{
    bool is_exiting = entry == (uintptr_t)exit;
    reserve_release();
    suppression_lists_ask_program();
    struct own_roots own = find_own_roots(entry);
    suppression_lists_add_roots(&own.registers);
    struct leak_report report = leak_report_begin();
    lanes_lock_all();
    heap_freeze();
    int error = find_leaks(&report, &own, is_exiting);
    heap_thaw();
    lanes_unlock_all();

    long leaked = leak_report_end(&report);
    if (error != 0) {
        report_failure(error);
    }
    array_release(&own.registers);
    if (!is_exiting) {
        reserve_fill();
    }
    return error == 0 ? leaked : LEAK_SCAN_FAILED;
}
