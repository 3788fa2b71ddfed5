#include "region/holes.h"

#define ALL_ADDRESSES ((struct range){0, UINTPTR_MAX})

struct audit {
    struct call *call;
    struct range span;
    uint64_t fingerprint;
};

struct halves {
    struct hole *below;
    struct hole *rest;
};

/* A parent outranks its children. The key is random, so no pattern of frees unbalances the tree. */
static uint64_t rank(const struct mymalloc_region *region, const struct hole *hole)
{
    return scramble(region->key + (uintptr_t)hole);
}

static size_t largest_in(const struct hole *tree)
{
    return tree == NULL ? 0 : tree->chunk.largest_hole;
}

static size_t largest_from_parts(const struct hole *tree)
{
    return max_size(chunk_size(&tree->chunk),
                    max_size(largest_in(tree->left), largest_in(tree->right)));
}

static struct range left_of(const struct hole *hole, struct range bounds)
{
    return (struct range){bounds.start, (uintptr_t)hole};
}

static struct range right_of(const struct hole *hole, struct range bounds)
{
    return (struct range){(uintptr_t)hole + 1, bounds.end};
}

/* Bounds narrow with every step down, so even old headers copied back in cannot form a loop. */
static bool check_link(struct call *call, const struct hole *hole, struct range bounds)
{
    if (hole == NULL) {
        return true;
    }
    bool sound = range_contains(bounds, (uintptr_t)hole) &&
                 chunk_state(&hole->chunk) == CHUNK_FREE &&
                 chunk_is_sealed(call->region, &hole->chunk);
    return sound || call_fail_on_record(call, hole);
}

struct chunk *holes_first_fit(struct call *call, size_t size)
{
    struct hole *hole = call->region->holes;
    struct range bounds = ALL_ADDRESSES;
    if (!check_link(call, hole, bounds)) {
        return NULL;
    }
    while (largest_in(hole) >= size && check_link(call, hole->left, left_of(hole, bounds))) {
        if (largest_in(hole->left) >= size) {
            bounds = left_of(hole, bounds);
            hole = hole->left;
        } else if (chunk_size(&hole->chunk) >= size) {
            return &hole->chunk;
        } else if (check_link(call, hole->right, right_of(hole, bounds))) {
            bounds = right_of(hole, bounds);
            hole = hole->right;
        } else {
            return NULL;
        }
    }
    if (call_is_ok(call)) {
        call_fail(call, MYMALLOC_REGION_FULL, NULL);
    }
    return NULL;
}

/* Recomputes and seals a hole whose children have changed. */
static struct hole *refresh(const struct mymalloc_region *region, struct hole *hole)
{
    hole->chunk.largest_hole = largest_from_parts(hole);
    chunk_seal(region, &hole->chunk);
    return hole;
}

/* NOLINTBEGIN(misc-no-recursion): a treap of a million holes is about 50 deep. */

/* Visits the subtrees that reach the span, and the roots beside them, whose sizes refresh reads. */
static bool check_tree(struct audit *audit, const struct hole *tree, struct range bounds)
{
    if (!check_link(audit->call, tree, bounds)) {
        return false;
    }
    if (tree == NULL || bounds.end < audit->span.start || bounds.start > audit->span.end) {
        return true;
    }
    audit->fingerprint += hole_fingerprint(&tree->chunk);
    if (!check_tree(audit, tree->left, left_of(tree, bounds)) ||
        !check_tree(audit, tree->right, right_of(tree, bounds))) {
        return false;
    }
    return largest_in(tree) == largest_from_parts(tree) || call_fail_on_record(audit->call, tree);
}

static struct halves split(const struct mymalloc_region *region, struct hole *tree, uintptr_t at)
{
    if (tree == NULL) {
        return (struct halves){NULL, NULL};
    }
    if ((uintptr_t)tree < at) {
        struct halves right = split(region, tree->right, at);
        tree->right = right.below;
        return (struct halves){refresh(region, tree), right.rest};
    }
    struct halves left = split(region, tree->left, at);
    tree->left = left.rest;
    return (struct halves){left.below, refresh(region, tree)};
}

static struct hole *join(const struct mymalloc_region *region, struct hole *low, struct hole *high)
{
    if (low == NULL || high == NULL) {
        return low == NULL ? high : low;
    }
    if (rank(region, low) > rank(region, high)) {
        low->right = join(region, low->right, high);
        return refresh(region, low);
    }
    high->left = join(region, low, high->left);
    return refresh(region, high);
}

static struct hole *without(const struct mymalloc_region *region, struct hole *tree,
                            struct range span)
{
    if (tree == NULL) {
        return NULL;
    }
    if ((uintptr_t)tree >= span.start) {
        tree->left = without(region, tree->left, span);
    }
    if ((uintptr_t)tree < span.end) {
        tree->right = without(region, tree->right, span);
    }
    return range_contains(span, (uintptr_t)tree) ? join(region, tree->left, tree->right)
                                                 : refresh(region, tree);
}

static struct hole *with(const struct mymalloc_region *region, struct hole *tree, struct hole *hole)
{
    if (tree == NULL || rank(region, hole) > rank(region, tree)) {
        struct halves halves = split(region, tree, (uintptr_t)hole);
        hole->left = halves.below;
        hole->right = halves.rest;
        return refresh(region, hole);
    }
    struct hole **child = (uintptr_t)hole < (uintptr_t)tree ? &tree->left : &tree->right;
    *child = with(region, *child, hole);
    return refresh(region, tree);
}

/* NOLINTEND(misc-no-recursion) */

bool holes_check(struct call *call, struct range span)
{
    struct audit audit = {call, span, 0};
    return check_tree(&audit, call->region->holes, ALL_ADDRESSES);
}

bool holes_check_all(struct call *call, uint64_t fingerprint)
{
    struct audit audit = {call, ALL_ADDRESSES, 0};
    return check_tree(&audit, call->region->holes, ALL_ADDRESSES) &&
           (audit.fingerprint == fingerprint || call_fail_on_record(call, call->region));
}

static void set_root(struct mymalloc_region *region, struct hole *root)
{
    if (region->holes != root) {
        region->holes = root;
        region_seal(region);
    }
}

void holes_remove(struct mymalloc_region *region, struct range span)
{
    set_root(region, without(region, region->holes, span));
}

void holes_insert(struct mymalloc_region *region, struct chunk *chunk)
{
    set_root(region, with(region, region->holes, (struct hole *)chunk));
}
