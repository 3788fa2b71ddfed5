#include "model/model.h"

#include <errno.h>
#include <pthread.h>
#include <string.h>
#include <unistd.h>

enum { PATTERN_SIZE = 65521 /* a prime, so that no shift by a chunk's size goes unseen */ };
enum { MAILBOX_SLOTS = 64, BURST_BLOCKS = 2000 };

static unsigned char pattern[2 * PATTERN_SIZE];
static const unsigned char zeros[PATTERN_SIZE];

/* A lock for each box, so that threads which use different boxes stay unordered. */
static struct {
    pthread_mutex_t lock;
    struct slot slot;
} mailbox[MAILBOX_SLOTS];

void model_init(void)
{
    uint64_t seed = 1;
    for (size_t i = 0; i < PATTERN_SIZE; i++) {
        pattern[i] = pattern[i + PATTERN_SIZE] = (unsigned char)(random_next(&seed) | 1U);
    }
    for (size_t i = 0; i < MAILBOX_SLOTS; i++) {
        pthread_mutex_init(&mailbox[i].lock, NULL);
    }
}

static size_t choose(struct model *model, size_t bound)
{
    if (model->script == NULL) {
        return random_below(&model->seed, bound);
    }
    size_t value = 0;
    for (size_t span = 1; span < bound && model->script_size != 0; span <<= 8) {
        value = value << 8 | *model->script++;
        model->script_size--;
    }
    return value % bound;
}

static size_t choose_buffer_size(struct model *model)
{
    return 128 * KIB + choose(model, 3) * 70 * KIB;
}

static size_t choose_size(struct model *model)
{
    size_t kind = choose(model, 256);
    if (kind < 160) {
        return choose(model, 256);
    }
    if (kind < 210) {
        return choose(model, 2 * KIB);
    }
    if (kind < 235) {
        /* Next to a power of two, where classes and the mapping threshold change. */
        return ((size_t)32 << choose(model, 13)) + choose(model, 49) - 24;
    }
    if (kind == 251) {
        /* Few sizes, so that they come again and a thread's cache can serve them. */
        return choose_buffer_size(model);
    }
    return kind < 252 ? choose(model, 64 * KIB) : choose(model, kind < 255 ? 400 * KIB : 3 * MIB);
}

static void require_bytes(const unsigned char *block, size_t size, const unsigned char *expected)
{
    for (size_t at = 0; at < size; at += PATTERN_SIZE) {
        REQUIRE(memcmp(block + at, expected, min_size(size - at, PATTERN_SIZE)) == 0);
    }
}

static void require_intact(const struct slot *slot)
{
    require_bytes(slot->block, slot->filled, pattern + slot->pattern);
}

static void fill(struct slot *slot, void *block, size_t size)
{
    *slot =
        (struct slot){block, size, malloc_usable_size(block), 0, (uintptr_t)block % PATTERN_SIZE};
    REQUIRE(slot->filled >= size && (uintptr_t)block % 16 == 0);
    for (size_t at = 0; at < slot->filled; at += PATTERN_SIZE) {
        memcpy(slot->block + at, pattern + slot->pattern,
               min_size(slot->filled - at, PATTERN_SIZE));
    }
}

static bool succeeded(struct model *model, const void *block)
{
    REQUIRE(block != NULL || (model->may_run_out && errno == ENOMEM));
    model->failures += block == NULL;
    return block != NULL;
}

static void allocate_aligned(struct model *model, struct slot *slot, size_t size)
{
    size_t alignment = (size_t)8 << choose(model, choose(model, 8) == 0 ? 19 : 8);
    size_t function = choose(model, 5);
    void *block = NULL;
    if (function == 0) {
        errno = posix_memalign(&block, alignment, size);
    } else if (function <= 2) {
        block = function == 1 ? aligned_alloc(alignment, size) : memalign(alignment, size);
    } else {
        alignment = (size_t)getpagesize();
        block = function == 3 ? valloc(size) : pvalloc(size);
        size = function == 3 ? size : align_up(size, alignment);
    }
    if (succeeded(model, block)) {
        REQUIRE((uintptr_t)block % alignment == 0);
        fill(slot, block, size);
        slot->alignment = function == 1 ? alignment : 0;
    }
}

static void allocate(struct model *model, struct slot *slot, size_t size)
{
    size_t function = choose(model, 8);
    if (function == 7) {
        allocate_aligned(model, slot, size);
        return;
    }
    void *block = function < 4   ? malloc(size)
                  : function < 6 ? calloc(size, 1)
                                 : realloc(NULL, size);
    if (succeeded(model, block)) {
        if (function == 4 || function == 5) {
            require_bytes(block, malloc_usable_size(block), zeros);
        }
        fill(slot, block, size);
    }
}

static void release(struct slot *slot, size_t function)
{
    require_intact(slot);
    errno = EDOM;
    if (function == 0 && slot->alignment != 0) {
        free_aligned_sized(slot->block, slot->alignment, slot->size);
    } else if (function == 1) {
        free_sized(slot->block, slot->size);
    } else if (function == 2) {
        REQUIRE(realloc(slot->block, 0) == NULL);
    } else {
        free(slot->block);
    }
    REQUIRE(errno == EDOM);
    *slot = (struct slot){0};
}

static void resize(struct model *model, struct slot *slot)
{
    size_t nearby = slot->size / 2 + choose(model, slot->size + 64);
    size_t size = clamp_size(choose(model, 2) == 0 ? nearby : choose_size(model), 1, 6 * MIB);
    void *block =
        choose(model, 2) == 0 ? realloc(slot->block, size) : reallocarray(slot->block, 1, size);
    if (!succeeded(model, block)) {
        require_intact(slot);
        return;
    }
    REQUIRE(size != slot->size || block == slot->block);
    require_bytes(block, min_size(slot->filled, size), pattern + slot->pattern);
    fill(slot, block, size);
}

static void swap_with_mailbox(struct slot *slot, size_t box)
{
    pthread_mutex_lock(&mailbox[box].lock);
    struct slot received = mailbox[box].slot;
    mailbox[box].slot = *slot;
    pthread_mutex_unlock(&mailbox[box].lock);
    *slot = received;
}

/* Many blocks of one size at once, which is what fills caches and depots and makes the heap grow.
 */
static void burst(struct model *model)
{
    struct slot slots[BURST_BLOCKS] = {0};
    size_t size = choose(model, 3 * KIB);
    size_t count = 1 + choose(model, BURST_BLOCKS);
    size_t stride = 1 + choose(model, 7);
    for (size_t i = 0; i < count; i++) {
        void *block = malloc(size);
        if (succeeded(model, block)) {
            fill(&slots[i], block, size);
        }
    }
    for (size_t first = 0; first < stride; first++) {
        for (size_t i = first; i < count; i += stride) {
            if (slots[i].block != NULL) {
                release(&slots[i], 3);
            }
        }
    }
}

enum { MARKS = 3 };

/* The first, a middle and the last byte stand for a buffer that would take long to fill. */
static size_t mark_offset(size_t size, size_t mark)
{
    return (size - 1) * mark / (MARKS - 1);
}

static void replace_marks(unsigned char *block, size_t size, int expected, unsigned char value)
{
    for (size_t mark = 0; mark < MARKS; mark++) {
        REQUIRE(expected < 0 || block[mark_offset(size, mark)] == expected);
        block[mark_offset(size, mark)] = value;
    }
}

void model_reuse_buffer(struct model *model, size_t size, size_t rounds)
{
    enum { ANY_VALUE = -1 };
    for (size_t round = 1; round <= rounds; round++) {
        bool is_zeroed = round % 32 == 3;
        unsigned char *block = is_zeroed ? calloc(1, size) : malloc(size);
        if (!succeeded(model, block)) {
            return;
        }
        replace_marks(block, size, is_zeroed ? 0 : ANY_VALUE, 'x');
        if (round == rounds && choose(model, 4) == 0) {
            unsigned char *grown = realloc(block, size + size / 8);
            block = succeeded(model, grown) ? grown : block;
        }
        replace_marks(block, size, 'x', 'y');
        free(block);
    }
}

static void tune(struct model *model)
{
    static const int parameters[] = {M_TRIM_THRESHOLD, M_TOP_PAD, M_MMAP_THRESHOLD, M_MMAP_MAX};
    static const int values[] = {0, 2, 4096, 128 << 10, 1 << 20};
    int parameter = parameters[choose(model, COUNT_OF(parameters))];
    REQUIRE(mallopt(parameter, values[choose(model, COUNT_OF(values))]) == 1);
}

static void rare_step(struct model *model)
{
    size_t kind = choose(model, 8);
    if (kind == 0) {
        malloc_trim(choose(model, 2) * choose(model, MIB));
    } else if (kind == 1 && model->tunes) {
        tune(model);
    } else if (kind == 2) {
        struct mallinfo2 info = mallinfo2();
        REQUIRE(info.uordblks + info.fordblks == info.arena);
    } else if (kind <= 4) {
        burst(model);
    } else if (kind == 5) {
        size_t size = choose_buffer_size(model);
        model_reuse_buffer(model, size, choose(model, 1500));
    } else if (kind == 6 && choose(model, 2) == 0) {
        /* On both sides of 32 MiB, from where a block has whole frames. */
        size_t size = 4 * MIB + choose(model, 48 * MIB);
        model_reuse_buffer(model, size, 4);
    }
}

void model_step(struct model *model)
{
    size_t action = choose(model, 256);
    struct slot *slot = &model->slots[choose(model, MODEL_SLOTS)];
    if (action == 255) {
        rare_step(model);
    } else if (action >= 224) {
        swap_with_mailbox(slot, choose(model, MAILBOX_SLOTS));
    } else if (slot->block == NULL) {
        allocate(model, slot, choose_size(model));
    } else if (action < 80) {
        resize(model, slot);
    } else {
        release(slot, action % 8);
    }
}

void model_finish(struct model *model)
{
    for (struct slot *slot = model->slots; slot < model->slots + MODEL_SLOTS; slot++) {
        if (slot->block != NULL) {
            release(slot, 3);
        }
    }
}

void model_empty_mailbox(void)
{
    for (size_t i = 0; i < MAILBOX_SLOTS; i++) {
        if (mailbox[i].slot.block != NULL) {
            release(&mailbox[i].slot, 3);
        }
    }
}
