#include "tools/symbols/unwind.h"

#include "base/guarded.h"
#include "base/os.h"
#include "base/probe.h"
#include "tools/symbols/cfi.h"
#include "tools/symbols/standard_code.h"

#include <string.h>

enum {
    WORD = sizeof(uintptr_t),
    /* A compiler allocates from some ten thousand call sites. */
    CACHE_SLOTS_LOG2 = 15,
    /* More than lie between the program and this file, or between exit and its handlers. */
    MAX_OWN_FRAMES = 24,
    OFFSET_BITS = 20,
    /* More frames of standard code in a row tell nothing. LeakSanitizer keeps 30 in all. */
    MAX_STANDARD_RUN = 32,
    /* How far such a run is followed, which bounds the time that a recursion costs. */
    MAX_STANDARD_STEPS = 1024,
};

/* Stack that is this near to what is known to be readable is joined to it. */
#define WINDOW_REACH (256 * KIB)

/* The part of a frame's shape that leads to its caller. Offsets count words. */
union rule {
    struct {
        uint64_t base : 3;
        uint64_t is_standard : 1; /* see standard_code.h */
        int64_t fp_offset : OFFSET_BITS;
        int64_t return_offset : OFFSET_BITS;
        int64_t base_offset : OFFSET_BITS;
    };
    uint64_t bits;
};

/* The check is the place xor the rule, so a slot that two threads have torn matches nothing. */
struct slot {
    _Atomic uint64_t check;
    _Atomic uint64_t rule;
};

static struct slot *cache;

/* Pages of the stack that this thread last ran on, which were found readable. */
static THREAD_LOCAL struct range window;

void unwind_init(void)
{
    modules_init();
    cache = guarded_map(sizeof *cache << CACHE_SLOTS_LOG2);
}

static NOINLINE bool move_window(uintptr_t address)
{
    struct range page = range_outward((struct range){address, address + WORD}, os_page_size());
    struct range added = address < window.start ? (struct range){page.start, window.start}
                                                : (struct range){window.end, page.end};
    if (range_size(page) == 0) {
        return false;
    }
    if (range_size(added) <= WINDOW_REACH && probe_readable(added)) {
        window = range_hull(window, page);
    } else if (probe_readable(page)) {
        window = page;
    }
    return range_contains(window, address);
}

/* A word of the stack, or 0 if it cannot be read. */
static ALWAYS_INLINE uintptr_t read_stack(uintptr_t address)
{
    address = align_down(address, WORD);
    bool readable = LIKELY(range_contains(window, address)) || move_window(address);
    return readable ? *(const uintptr_t *)address : 0;
}

static bool returns_from_signal(uintptr_t return_address)
{
    const char *code = (const char *)return_address;
    size_t size = sizeof SIGNAL_RETURN_CODE - 1;
    return probe_readable(range_at(code, size)) && memcmp(code, SIGNAL_RETURN_CODE, size) == 0;
}

static bool fits_a_rule(int32_t offset)
{
    int32_t limit = WORD << (OFFSET_BITS - 1);
    return offset % WORD == 0 && offset >= -limit && offset < limit;
}

static union rule rule_of_shape(const struct frame_shape *shape)
{
    union rule rule = {.bits = 0};
    if (fits_a_rule(shape->base_offset) && fits_a_rule(shape->saved[DWARF_RETURN]) &&
        fits_a_rule(shape->saved[DWARF_FP])) {
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wconversion" /* no cast narrows to a bit-field */
        rule.base = shape->base;
        rule.base_offset = shape->base_offset / WORD;
        rule.return_offset = shape->saved[DWARF_RETURN] / WORD;
        rule.fp_offset = shape->saved[DWARF_FP] / WORD;
#pragma GCC diagnostic pop
    }
    return rule;
}

static NOINLINE union rule work_out_rule(const struct module *module, uintptr_t pc)
{
    struct frame_shape shape = {.base = BASE_SIGNAL};
    if (!returns_from_signal(pc + 1)) {
        cfi_describe(module->unwind_table, pc, &shape);
    }
    union rule rule = rule_of_shape(&shape);
    rule.is_standard = is_standard_code(place_in(module, pc));
    return rule;
}

static ALWAYS_INLINE union rule rule_at(const struct module *module, uintptr_t pc)
{
    if (UNLIKELY(cache == NULL)) {
        return work_out_rule(module, pc);
    }
    code_place place = place_in(module, pc);
    /* Each step waits for the one before, so there is no time for a better hash. */
    struct slot *slot = &cache[pc % (1U << CACHE_SLOTS_LOG2)];
    union rule rule = {.bits = LOAD(slot->rule)};
    if (UNLIKELY((LOAD(slot->check) ^ rule.bits) != place)) {
        rule = work_out_rule(module, pc);
        STORE(slot->rule, rule.bits);
        STORE(slot->check, place ^ rule.bits);
    }
    return rule;
}

/* The registers that a signal interrupted, or all 0. */
static NOINLINE struct registers read_signal_frame(uintptr_t sp)
{
    const ucontext_t *context = (const ucontext_t *)(sp + SIGNAL_CONTEXT_OFFSET);
    bool readable = (uintptr_t)context % _Alignof(ucontext_t) == 0 &&
                    probe_readable(range_at(&context->uc_mcontext, sizeof context->uc_mcontext));
    return readable ? registers_of_context(context) : (struct registers){0};
}

static ALWAYS_INLINE uintptr_t words_from(uintptr_t address, int64_t words)
{
    return address + (uintptr_t)words * WORD;
}

/* Turns a frame's registers into its caller's. False at the end of the stack. */
static ALWAYS_INLINE bool step(struct registers *frame, union rule rule)
{
    uintptr_t base =
        words_from(rule.base == BASE_FROM_SP ? frame->sp : frame->fp, rule.base_offset);
    if (UNLIKELY(rule.base != BASE_FROM_SP && rule.base != BASE_FROM_FP)) {
        if (rule.base != BASE_STORED_NEAR_FP) {
            *frame =
                rule.base == BASE_SIGNAL ? read_signal_frame(frame->sp) : (struct registers){0};
            return frame->pc != 0 && frame->pc >> ADDRESS_BITS == 0;
        }
        base = read_stack(base);
        frame->fp = read_stack(frame->fp);
    }
    if (base < frame->sp) {
        return false;
    }
    uintptr_t back =
        rule.return_offset != 0 ? read_stack(words_from(base, rule.return_offset)) : frame->link;
    back &= ((uintptr_t)1 << ADDRESS_BITS) - 1;
    uintptr_t fp = rule.fp_offset != 0 ? read_stack(words_from(base, rule.fp_offset)) : frame->fp;
    /* One byte back is within the call, even if that was the last instruction of its function. */
    *frame = (struct registers){back - 1, base, fp, 0};
    return back != 0;
}

/* Steps, and finds the module of the frame that it comes to. */
static ALWAYS_INLINE bool go_up(struct registers *frame, const struct module **module,
                                union rule rule)
{
    if (!step(frame, rule)) {
        return false;
    }
    if (!range_contains((*module)->range, frame->pc)) {
        *module = module_at(frame->pc);
    }
    return true;
}

size_t unwind_to_depth(const struct origin *origin, code_place *calls, size_t most, size_t depth)
{
    uintptr_t first_call = (uintptr_t)origin->caller - 1;
    struct range own = origin->caller != NULL ? module_own_range() : (struct range){0};
    struct registers frame = origin->frame;
    const struct module *module = module_at(frame.pc);
    bool reached = origin->caller == NULL;
    for (size_t skipped = 0; !reached || range_contains(own, frame.pc); skipped++) {
        if (skipped == MAX_OWN_FRAMES || !go_up(&frame, &module, rule_at(module, frame.pc))) {
            calls[0] = place_in(module_at(first_call), first_call);
            return 1;
        }
        reached |= frame.pc == first_call;
    }
    size_t count = 0;
    size_t run = 0;
    union rule rule;
    do {
        rule = rule_at(module, frame.pc);
        if (UNLIKELY(rule.is_standard)) {
            count -= ++run > MAX_STANDARD_RUN; /* so the outermost takes the run's last place */
        } else {
            run = 0;
            depth--;
        }
        calls[count++] = place_in(module, frame.pc);
    } while (depth != 0 && count < most && run < MAX_STANDARD_STEPS &&
             go_up(&frame, &module, rule));
    return count;
}

NOINLINE uintptr_t unwind_out_of(uintptr_t function, struct array *words)
{
    __builtin_unwind_init(); /* so this frame saves every register that a caller may be using */
    struct registers frame = registers_here();
    for (size_t i = 0; i < MAX_OWN_FRAMES; i++) {
        struct frame_shape shape;
        uintptr_t start = cfi_describe(module_at(frame.pc)->unwind_table, frame.pc, &shape);
        if (!step(&frame, rule_of_shape(&shape))) {
            break;
        }
        for (size_t number = 0; number < DWARF_REGISTERS; number++) {
            if (shape.saved[number] != 0) {
                uintptr_t value = read_stack(words_from(frame.sp, shape.saved[number] / WORD));
                array_push(words, &value);
            }
        }
        if (start == function) {
            return frame.sp;
        }
    }
    return 0;
}
