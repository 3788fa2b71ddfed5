#include "tools/symbols/stack.h"

#include "base/guarded.h"
#include "base/hash.h"
#include "base/options/options.h"
#include "base/store.h"
#include "tools/symbols/symbol.h"

#include <string.h>

/* The table never grows, so that readers need no lock. A compiler has about this many stacks. */
enum { BUCKETS_LOG2 = 18 };

/* The list of stacks by number is made a sheet at a time. */
enum { SHEET_LENGTH = 4096 };

static struct stack *_Atomic *buckets;
static struct stack **sheets[(1 << STACK_NUMBER_BITS) / SHEET_LENGTH];
static uint32_t last_number;
struct stack no_stack;

void stacks_init(void)
{
    unwind_init();
    buckets = guarded_map(sizeof(void *) << BUCKETS_LOG2);
}

struct stack *stack_numbered(size_t number)
{
    return number == 0 ? &no_stack : sheets[number / SHEET_LENGTH][number % SHEET_LENGTH];
}

/* False when memory has run out. */
static bool list_as(struct stack *stack, size_t number)
{
    if (number >> STACK_NUMBER_BITS != 0) {
        return true;
    }
    struct stack ***sheet = &sheets[number / SHEET_LENGTH];
    if (*sheet == NULL && (*sheet = store_allocate(SHEET_LENGTH * sizeof(void *))) == NULL) {
        return false;
    }
    (*sheet)[number % SHEET_LENGTH] = stack;
    return true;
}

static uint32_t hash_of(const code_place *calls, size_t depth)
{
    uint64_t hash = 0;
    for (size_t i = 0; i < depth; i++) {
        hash = (hash << 7 | hash >> 57) + hash_mix(calls[i]);
    }
    return (uint32_t)hash_to_bits(hash ^ hash >> 32, 32);
}

static struct stack *find(struct stack *stack, const struct stack *head, const code_place *calls)
{
    while (stack != NULL && (stack->hash != head->hash || stack->depth != head->depth ||
                             stack->form != head->form || stack->function != head->function ||
                             memcmp(stack->calls, calls, head->depth * sizeof *calls) != 0)) {
        stack = stack->same_hash;
    }
    return stack;
}

static struct stack *add(struct stack *_Atomic *bucket, const struct stack *head,
                         const code_place *calls)
{
    struct stack *stack = store_allocate(sizeof *stack + head->depth * sizeof *calls);
    if (stack == NULL || !list_as(stack, last_number + 1)) {
        return &no_stack;
    }
    *stack = *head;
    stack->number = ++last_number;
    stack->same_hash = *bucket;
    memcpy(stack->calls, calls, head->depth * sizeof *calls);
    *bucket = stack;
    return stack;
}

struct stack *stack_capture(const struct origin *origin)
{
    if (buckets == NULL) {
        return &no_stack;
    }
    code_place calls[MAX_STACK_DEPTH];
    size_t depth = unwind_to_depth(origin, calls, MAX_STACK_DEPTH, options.stack_depth);
    struct stack head = {.hash = hash_of(calls, depth),
                         .depth = (uint16_t)depth,
                         .form = (uint16_t)origin->form,
                         .function = origin->function};
    struct stack *_Atomic *bucket = &buckets[head.hash >> (32 - BUCKETS_LOG2)];
    struct stack *stack = find(*bucket, &head, calls);
    if (stack == NULL) {
        store_lock();
        stack = find(*bucket, &head, calls);
        stack = stack != NULL ? stack : add(bucket, &head, calls);
        store_unlock();
    }
    return stack;
}

void stack_print(const struct stack *stack, struct printer *printer)
{
    for (unsigned i = 0; i < stack->depth; i++) {
        code_place call = stack->calls[i];
        const char *symbol = symbol_at(call);
        print(printer, "    #%u %s (%s+0x%lx)\n", i, symbol != NULL ? symbol : "??",
              place_module(call)->path, place_offset(call));
    }
}
