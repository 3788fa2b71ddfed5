#include "tools/leaks/leaks.h"

#include "base/output/file.h"
#include "base/output/report.h"
#include "core/block/freeze.h"
#include "tools/debug/lane.h"
#include "tools/debug/records.h"
#include "tools/inspect/survey.h"
#include "tools/leaks/leak_report.h"
#include "tools/leaks/reserve.h"
#include "tools/leaks/roots.h"
#include "tools/leaks/suppressions.h"

#include <errno.h>
#include <stdlib.h>

/* The most that C++ puts before the elements of an array: its count, padded to their alignment. */
enum { MAX_ARRAY_HEAD = 256 };

/* Beside the errors of the system. */
enum { HEAP_IS_DAMAGED = -1 };

enum standing {
    DIRECT = LEAK_DIRECT,
    INDIRECT = LEAK_INDIRECT,
    SUPPRESSED = LEAK_SUPPRESSED,
    REACHED,
    UNSEEN,
    LOST, /* and not yet known to be direct or indirect */
};

struct candidate {
    struct range block;
    const struct stack *stack; /* NULL for one from before the mode began, taken as reached */
    struct candidate *next_to_scan;
    enum standing standing;
    bool leads; /* no lost block before it leads to it */
};

struct search {
    /* Candidates by address. They are apart because only the large ones need sorting. */
    struct array chunks;
    struct array large;
    bool damaged;

    struct scanner scanner;
    struct candidate *to_scan;
    /* What a pointer does to the candidate that it leads to. */
    enum standing from;
    enum standing to;
};

static void count_chunk(const struct piece *piece, void *count)
{
    *(size_t *)count += piece->kind == PIECE_LIVE && !piece->is_large;
}

static void add_candidate(const struct piece *piece, void *context)
{
    struct search *search = context;
    search->damaged |= piece->kind == PIECE_DAMAGED;
    if (piece->kind == PIECE_LIVE) {
        /* Once memory has run out for a record, a block without one may be a leak like any. */
        struct record record = {.allocated = records_are_complete() ? NULL : &no_stack};
        records_find(piece->block.start, &record);
        struct candidate candidate = {
            .block = piece->block, .stack = record.allocated, .standing = UNSEEN};
        array_push(piece->is_large ? &search->large : &search->chunks, &candidate);
    }
}

static size_t candidate_count(const struct search *search)
{
    return search->chunks.count + search->large.count;
}

static struct candidate *nth_candidate(const struct search *search, size_t n)
{
    size_t chunks = search->chunks.count;
    return n < chunks ? (struct candidate *)search->chunks.items + n
                      : (struct candidate *)search->large.items + (n - chunks);
}

/* What `new T[0]` makes if T has a destructor. The program holds the address of its end. */
static bool is_empty_array(struct range block)
{
    size_t size = range_size(block);
    return is_power_of_two(size) && size >= sizeof(size_t) && size <= MAX_ARRAY_HEAD &&
           ((const size_t *)block.end)[-1] == 0;
}

static struct candidate *find_candidate(const struct array *array, uintptr_t address)
{
    struct candidate *candidates = array->items;
    if (array->count == 0 || address < candidates[0].block.start ||
        address > candidates[array->count - 1].block.end) {
        return NULL;
    }
    struct candidate *below = &candidates[array_count_up_to(array, address) - 1];
    bool holds = address < below->block.end || address == below->block.start ||
                 (address == below->block.end && is_empty_array(below->block));
    return holds ? below : NULL;
}

static void reach(struct search *search, struct candidate *candidate)
{
    if (candidate != NULL && candidate->standing == search->from) {
        candidate->standing = search->to;
        candidate->next_to_scan = search->to_scan;
        search->to_scan = candidate;
    }
}

static void follow_pointers(struct range readable, void *context)
{
    struct search *search = context;
    struct range words = range_inward(readable, sizeof(uintptr_t));
    for (uintptr_t at = words.start; at < words.end; at += sizeof(uintptr_t)) {
        uintptr_t word = *(const uintptr_t *)at;
        reach(search, find_candidate(&search->chunks, word));
        reach(search, find_candidate(&search->large, word));
    }
}

/* Gives a new standing to a candidate, and to all with its old one that hang from it. */
static void spread(struct search *search, struct candidate *first, enum standing standing)
{
    search->from = first != NULL ? first->standing : UNSEEN;
    search->to = standing;
    reach(search, first);
    while (search->to_scan != NULL) {
        struct range block = search->to_scan->block;
        search->to_scan = search->to_scan->next_to_scan;
        scan_block(&search->scanner, block);
    }
}

/* Returns the error of roots_scan. */
static int mark_reached(struct search *search, const struct own_roots *own,
                        const struct pause *pause)
{
    search->from = UNSEEN;
    search->to = REACHED;
    for (size_t i = 0; i < candidate_count(search); i++) {
        struct candidate *candidate = nth_candidate(search, i);
        reach(search, candidate->stack == NULL ? candidate : NULL);
    }
    int error = roots_scan(&search->scanner, own, pause);
    spread(search, NULL, REACHED);
    return error;
}

static void mark_suppressed(struct search *search)
{
    for (size_t i = 0; i < candidate_count(search); i++) {
        struct candidate *candidate = nth_candidate(search, i);
        if (candidate->standing == UNSEEN && suppressions_cover(candidate->stack)) {
            spread(search, candidate, SUPPRESSED);
        }
    }
}

/* A leader can hang only from a later one. So going backwards, each that is left is direct. */
static void mark_direct_and_indirect(struct search *search)
{
    for (size_t i = 0; i < candidate_count(search); i++) {
        struct candidate *candidate = nth_candidate(search, i);
        if (candidate->standing == UNSEEN) {
            candidate->leads = true;
            spread(search, candidate, LOST);
        }
    }
    for (size_t i = candidate_count(search); i-- > 0;) {
        struct candidate *candidate = nth_candidate(search, i);
        if (candidate->leads && candidate->standing == LOST) {
            spread(search, candidate, INDIRECT);
            candidate->standing = DIRECT;
        }
    }
}

/* Counts first, since an array that grows would take up to three times the memory. */
static void list_candidates(struct search *search)
{
    size_t chunks = 0;
    survey_heap(count_chunk, &chunks);
    array_reserve(&search->chunks, chunks);
    survey_heap(add_candidate, search);
}

/* Gives every candidate its standing, and returns 0; or the error that stopped it. */
static int mark(struct search *search, const struct own_roots *own, bool is_exiting)
{
    list_candidates(search);
    if (search->damaged || search->chunks.incomplete || search->large.incomplete) {
        return search->damaged ? HEAP_IS_DAMAGED : ENOMEM;
    }
    array_sort(&search->large, array_first_word);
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

/* Neighbours tend to have one stack, and then share an entry. */
static void add_leak(struct array *leaks, const struct candidate *candidate)
{
    struct leak *last = leaks->count != 0 ? (struct leak *)leaks->items + leaks->count - 1 : NULL;
    if (last != NULL && last->stack == candidate->stack) {
        last->blocks++;
        last->bytes += range_size(candidate->block);
    } else {
        array_push(leaks, &(struct leak){candidate->stack, 1, range_size(candidate->block)});
    }
}

/* Returns how many leaks are not suppressed. */
static long report_leaks(const struct search *search)
{
    struct array leaks[LEAK_KINDS] = {ARRAY_OF(struct leak), ARRAY_OF(struct leak),
                                      ARRAY_OF(struct leak)};
    long count = 0;
    for (size_t i = 0; i < candidate_count(search); i++) {
        const struct candidate *at = nth_candidate(search, i);
        if (at->standing != REACHED) {
            add_leak(&leaks[at->standing], at);
            count += at->standing != SUPPRESSED;
        }
    }
    leak_report_print(leaks);
    bool incomplete = false;
    for (size_t kind = 0; kind < LEAK_KINDS; kind++) {
        incomplete |= leaks[kind].incomplete;
        array_release(&leaks[kind]);
    }
    if (incomplete) {
        report_line("the leak report is incomplete: out of memory");
    }
    return count;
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
    struct own_roots own = find_own_roots(entry);
    struct search search = {.chunks = ARRAY_OF(struct candidate),
                            .large = ARRAY_OF(struct candidate)};
    lanes_lock_all();
    heap_freeze();
    int error = mark(&search, &own, is_exiting);
    heap_thaw();
    lanes_unlock_all();

    long result = LEAK_SCAN_FAILED;
    if (error == 0) {
        result = report_leaks(&search);
    } else {
        report_failure(error);
    }
    array_release(&search.chunks);
    array_release(&search.large);
    array_release(&own.registers);
    if (!is_exiting) {
        reserve_fill();
    }
    return result;
}
