#include "core/mapping/spares.h"

#include "base/options/options.h"
#include "core/mapping/mapping_pages.h"
#include "core/mapping/shelves.h"
#include "core/pages/budget.h"
#include "core/pages/huge.h"

/* A smaller rest stays with the block that it follows. */
#define MIN_SPARE_SIZE (16 * KIB)

static unsigned tick;
static _Atomic bool is_delegated;

static size_t size_of(const struct mapping *mapping)
{
    return range_size(mapping->memory);
}

static void link_siblings(struct mapping *lower, struct mapping *higher)
{
    if (lower != NULL) {
        lower->higher = higher;
    }
    if (higher != NULL) {
        higher->lower = lower;
    }
}

static void detach(struct mapping *mapping)
{
    link_siblings(mapping->lower, NULL);
    link_siblings(NULL, mapping->higher);
    mapping->lower = NULL;
    mapping->higher = NULL;
}

static bool is_spare(const struct mapping *mapping)
{
    return mapping != NULL && mapping->spare;
}

/* Extends a mapping over its higher sibling. Neither is on a shelf. */
static void join(struct mapping *mapping)
{
    struct mapping *higher = mapping->higher;
    mapping->memory.end = higher->memory.end;
    mapping->fresh_from = higher->fresh_from;
    link_siblings(mapping, higher->higher);
    registry_drop_record(higher);
}

/* Cuts a mapping that is on no shelf down to `size`. Returns the rest, or NULL if it stays whole.
 */
static struct mapping *split(struct mapping *mapping, size_t size)
{
    struct mapping *rest = size_of(mapping) >= size + MIN_SPARE_SIZE ? registry_new_record() : NULL;
    if (rest != NULL) {
        rest->memory = (struct range){mapping->memory.start + size, mapping->memory.end};
        rest->fresh_from = max_size(mapping->fresh_from, rest->memory.start);
        rest->huge = mapping->huge;
        mapping->memory.end = rest->memory.start;
        link_siblings(rest, mapping->higher);
        link_siblings(mapping, rest);
    }
    return rest;
}

static void shelve(struct mapping *mapping)
{
    mapping->shelved_at = tick;
    shelves_add(mapping);
}

static void keep_rest(struct mapping *mapping, size_t size)
{
    struct mapping *rest = split(mapping, size);
    if (rest != NULL) {
        shelve(rest);
    }
}

/* Unmaps a mapping that is on no shelf, with the lock released meanwhile. */
static bool unmap(struct mapping *mapping, bool might_have_stayed)
{
    detach(mapping);
    if (mapping->huge && !mapping->stuck) {
        huge_refund(size_of(mapping) - spare_resident_bytes(mapping));
    }
    shelves_report(might_have_stayed ? spare_resident_bytes(mapping) : 0);
    registry_unlock();
    bool unmapped = mapping_pages_unmap(mapping);
    if (!unmapped && !mapping->stuck) {
        mapping_pages_discard(mapping);
    }
    registry_lock();

    if (unmapped) {
        registry_drop_record(mapping);
    } else {
        mapping->stuck = true;
        shelve(mapping);
    }
    return unmapped;
}

static bool unmap_oldest(bool stuck)
{
    struct mapping *spare = shelves_oldest(stuck);
    if (spare == NULL) {
        return false;
    }
    shelves_remove(spare);
    return unmap(spare, true);
}

/* One area fewer may be what a stuck spare was waiting for. */
static void retry_stuck(void)
{
    while (unmap_oldest(true)) {
    }
}

/* Unmaps at least `excess` resident bytes from the end of a spare, or all of it. */
static void shorten(struct mapping *spare, size_t excess, struct effort *effort)
{
    size_t kept = excess_over(spare_resident_bytes(spare), min_size(excess, MOST_PER_STEP));
    uintptr_t end = align_down(spare->memory.start + kept, FRAME_SIZE);
    shelves_remove(spare);
    struct mapping *rest =
        end > spare->memory.start ? split(spare, end - spare->memory.start) : NULL;
    if (rest != NULL) {
        spare->fresh_from = end;
        shelves_add(spare);
        spare = rest;
    }
    if (unmap(spare, true)) {
        retry_stuck();
    }
    effort_spend(effort);
}

static size_t excess_in(const struct mapping *spare)
{
    bool is_stale = !budget_is_strict() && tick - spare->shelved_at > 1;
    return is_stale ? SIZE_MAX : budget_excess(KEPT_SPARES);
}

static void trim(struct effort *effort)
{
    for (struct mapping *spare; effort_is_left(effort) && (spare = shelves_oldest(false)) != NULL &&
                                excess_in(spare) != 0;) {
        shorten(spare, excess_in(spare), effort);
    }
}

/* Unmapping a part of a huge page gains little, and costs the rest of it its speed. */
static bool is_dear_to_unmap(const struct mapping *mapping)
{
    return mapping->huge && spare_resident_bytes(mapping) < FRAME_SIZE && !budget_is_fixed();
}

void spares_add(struct mapping *mapping)
{
    size_t size = size_of(mapping);
    bool may_stay = size < LOAD(options.spare_limit);
    mapping->fresh_from = mapping->memory.end;
    registry_lock();
    shelves_count_live(mapping, 0);
    if (is_spare(mapping->higher)) {
        shelves_remove(mapping->higher);
        join(mapping);
    }
    if (is_spare(mapping->lower)) {
        mapping = mapping->lower;
        shelves_remove(mapping);
        join(mapping);
    }
    bool is_left_to_delegate = LOAD(is_delegated) && !budget_is_fixed();
    if (may_stay &&
        (is_dear_to_unmap(mapping) || is_left_to_delegate || budget_admits_spare(size))) {
        shelve(mapping);
        shelves_report(0);
        if (!is_left_to_delegate) {
            trim(UNLIMITED_EFFORT);
        }
    } else if (unmap(mapping, may_stay)) {
        retry_stuck();
    }
    registry_unlock();
}

bool spares_add_tail(struct mapping *mapping, size_t size)
{
    if (size_of(mapping) >= LOAD(options.spare_limit)) {
        return false;
    }
    registry_lock();
    struct mapping *tail = split(mapping, size);
    if (tail != NULL) {
        shelves_count_live(mapping, size);
    }
    registry_unlock();
    if (tail != NULL) {
        spares_add(tail);
    }
    return tail != NULL;
}

struct mapping *spares_take(size_t size)
{
    if (size >= LOAD(options.spare_limit)) {
        return NULL;
    }
    registry_lock();
    struct mapping *mapping = shelves_find(size);
    if (mapping != NULL) {
        shelves_remove(mapping);
        /* What is left of a stuck one would count as resident. */
        keep_rest(mapping, mapping->stuck ? size_of(mapping) : size);
        mapping->stuck = false;
    }
    registry_unlock();
    return mapping;
}

void spares_keep_rest(struct mapping *mapping, size_t size)
{
    registry_lock();
    keep_rest(mapping, size);
    registry_unlock();
}

void spares_extend(struct mapping *mapping, size_t size)
{
    registry_lock();
    if (is_spare(mapping->higher) && size < LOAD(options.spare_limit)) {
        shelves_remove(mapping->higher);
        join(mapping);
        keep_rest(mapping, size);
    }
    registry_unlock();
}

void spares_detach(struct mapping *mapping)
{
    registry_lock();
    detach(mapping);
    registry_unlock();
}

void spares_delegate(bool delegated)
{
    STORE(is_delegated, delegated);
}

void spares_note_ticks(unsigned ticks)
{
    registry_lock();
    tick += ticks;
    registry_unlock();
}

void spares_trim_excess(struct effort *effort)
{
    registry_lock();
    trim(effort);
    registry_unlock();
}

bool spares_trim_all(void)
{
    bool any = false;
    registry_lock();
    while (shelves_oldest(false) != NULL) {
        any |= unmap_oldest(false);
    }
    /*
     * A spare that fails goes to the back of the queue. Each success may leave another at the edge
     * of an area, where it needs no split, so this ends only after a whole round of failures.
     */
    for (size_t failures = 0; failures < shelves_stuck_count();) {
        failures = unmap_oldest(true) ? 0 : failures + 1;
        any |= failures == 0;
    }
    registry_unlock();
    return any;
}
