/*
 * The chunk header, and the tag that vouches for it. Owns the process's secret.
 *
 *     chunk                                          block (16-byte aligned)
 *     | tag (4) | request (2) | place (1) | class (1) | the program's bytes ...
 *
 * The tag is a keyed function of the chunk's address, size and state, so one compare rejects a
 * pointer that is interior, foreign, freed or overwritten. It comes first, where the smallest
 * overflow of the previous block lands.
 *
 * Each field is its own bytes, because their writers differ. Whoever holds the block writes
 * `request` and flips `tag` between in use and cached, with no lock. Every other write needs the
 * lock of the chunk's arena.
 */
#pragma once

#include "core/heap/size_class.h"

struct chunk {
    _Atomic uint32_t tag;
    _Atomic uint16_t request; /* the low bits of the size asked for; the class gives the rest */
    _Atomic uint8_t place;    /* the arena's index, times two, plus PREVIOUS_IS_FREE */
    _Atomic uint8_t size_class;
};

/* How a chunk of CLASS_WIDE begins. */
struct wide_chunk {
    struct chunk header;
    uintptr_t unused[2]; /* a free chunk has its links here */
    size_t size;
};

_Static_assert(sizeof(struct chunk) == HEADER_SIZE, "the header is one word");
_Static_assert(sizeof(struct wide_chunk) % ALIGNMENT == 0, "a chunk may follow directly");

enum previous { PREVIOUS_IS_USED, PREVIOUS_IS_FREE };

/* Any two states differ in every byte, so no single stray byte turns one into another. */
enum chunk_state {
    CHUNK_IN_USE = 0,
    CHUNK_CACHED = -1,          /* freed, and in a thread cache, a run or a depot */
    CHUNK_FREE = 0x11A7D35C,    /* in a bin; or a header that a merge or a realloc left behind */
    CHUNK_WATCHED = 0x22B8E46D, /* in use, and its free must take the slow path */
    CHUNK_SEALED = 0x33C9F57E,  /* the seal of a large block */

    /* These chunks are wide. */
    CHUNK_LARGE = 0x55EB2791,   /* holds a large block */
    CHUNK_CONTROL = 0x66FC38A2, /* a thread cache, where the program has turned mmap off */
    CHUNK_FOREIGN = 0x771D49B3, /* memory that someone else took with sbrk */
    CHUNK_END = 0x082E5AC4,     /* ends a row of chunks, and has no size */
};

/* Odd, so that multiplying by it loses nothing. */
extern HIDDEN uint64_t chunk_secret;

void chunk_init(void);

static ALWAYS_INLINE struct chunk *chunk_of_block(const void *block)
{
    return (struct chunk *)((uintptr_t)block - HEADER_SIZE);
}

static ALWAYS_INLINE void *chunk_block(const struct chunk *chunk)
{
    return (char *)chunk + HEADER_SIZE;
}

static inline struct chunk *chunk_at(uintptr_t address)
{
    return (struct chunk *)address;
}

static ALWAYS_INLINE size_t chunk_class(const struct chunk *chunk)
{
    return LOAD(chunk->size_class);
}

static ALWAYS_INLINE uint64_t chunk_key(const struct chunk *chunk, size_t size_class)
{
    return ((uintptr_t)chunk + size_class) * chunk_secret;
}

static inline uint64_t wide_chunk_key(const struct chunk *chunk, size_t size)
{
    return chunk_key(chunk, size + (size >> 32));
}

static ALWAYS_INLINE uint32_t tag_for(uint64_t key, enum chunk_state state)
{
    return (uint32_t)key ^ (uint32_t)state;
}

/* Whether this is a sound header of that class and state. Reads nothing but the tag. */
static ALWAYS_INLINE bool chunk_is(const struct chunk *chunk, size_t size_class,
                                   enum chunk_state state)
{
    return LOAD(chunk->tag) == tag_for(chunk_key(chunk, size_class), state);
}

/* The state that the header claims. For a damaged header, it is none of the known ones. */
static inline enum chunk_state chunk_state(const struct chunk *chunk)
{
    size_t size_class = chunk_class(chunk);
    uint64_t key = size_class == CLASS_WIDE
                       ? wide_chunk_key(chunk, ((const struct wide_chunk *)chunk)->size)
                       : chunk_key(chunk, size_class);
    return (enum chunk_state)(LOAD(chunk->tag) ^ (uint32_t)key);
}

static inline bool state_is_live(enum chunk_state state)
{
    return state == CHUNK_IN_USE || state == CHUNK_WATCHED;
}

static inline bool state_is_wide(enum chunk_state state)
{
    return state == CHUNK_LARGE || state == CHUNK_CONTROL || state == CHUNK_FOREIGN ||
           state == CHUNK_END;
}

/* Whether a row of chunks may hold a header in this state. */
static inline bool state_is_known(enum chunk_state state)
{
    return state_is_live(state) || state == CHUNK_CACHED || state == CHUNK_FREE ||
           state_is_wide(state);
}

/* The size of a chunk whose state has been checked. */
static inline size_t chunk_size(const struct chunk *chunk)
{
    size_t size_class = chunk_class(chunk);
    return size_class == CLASS_WIDE ? ((const struct wide_chunk *)chunk)->size
                                    : class_size(size_class);
}

static inline struct range chunk_range(const struct chunk *chunk)
{
    return range_at(chunk, chunk_size(chunk));
}

static inline size_t chunk_request(const struct chunk *chunk)
{
    size_t usable = class_usable_size(chunk_class(chunk));
    return usable - (uint16_t)(usable - LOAD(chunk->request));
}

static ALWAYS_INLINE void chunk_set_request(struct chunk *chunk, size_t request)
{
    STORE(chunk->request, (uint16_t)request);
}

static inline unsigned chunk_arena_index(const struct chunk *chunk)
{
    return LOAD(chunk->place) >> 1U;
}

static inline bool chunk_previous_is_free(const struct chunk *chunk)
{
    return (LOAD(chunk->place) & PREVIOUS_IS_FREE) != 0;
}

static inline void chunk_set_place(struct chunk *chunk, unsigned arena_index,
                                   enum previous previous)
{
    STORE(chunk->place, (uint8_t)(arena_index << 1U | previous));
}

static ALWAYS_INLINE void chunk_set_state(struct chunk *chunk, size_t size_class,
                                          enum chunk_state state)
{
    STORE(chunk->tag, tag_for(chunk_key(chunk, size_class), state));
}

/* Marks a chunk as in use. A walk in another thread that sees the tag also sees the request. */
static ALWAYS_INLINE void chunk_hand_out(struct chunk *chunk, uint64_t key, size_t request)
{
    chunk_set_request(chunk, request);
    atomic_store_explicit(&chunk->tag, tag_for(key, CHUNK_IN_USE), memory_order_release);
}

/* Writes the class and the tag. */
static inline void chunk_format(struct chunk *chunk, size_t size_class, enum chunk_state state)
{
    STORE(chunk->size_class, (uint8_t)size_class);
    chunk_set_state(chunk, size_class, state);
}

static inline void chunk_format_wide(struct chunk *chunk, size_t size, enum chunk_state state)
{
    ((struct wide_chunk *)chunk)->size = size;
    STORE(chunk->size_class, CLASS_WIDE);
    STORE(chunk->tag, tag_for(wide_chunk_key(chunk, size), state));
}

/* What follows the header of a wide chunk. */
static inline struct range wide_contents(const struct chunk *chunk)
{
    return (struct range){(uintptr_t)chunk + sizeof(struct wide_chunk), chunk_range(chunk).end};
}
