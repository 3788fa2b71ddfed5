#include "core/policy/cache_room.h"

#include "core/policy/retention.h"

/* Room of which about half is filled. Every thread can earn the base, and the cap is for the rest.
 */
#define BASE (32 * KIB)
#define CAP (12 * MIB)
#define CAP_PER_ARENA (2 * MIB)

/* A list fits the fastest caches. One that goes only one way would keep memory from others. */
#define TWO_WAY_BYTES (32 * KIB)
#define ONE_WAY_BYTES (8 * KIB)

/* So a burst takes 16 gives in a row at least, which seldom come by chance. */
#define MIN_BURST (256 * KIB)
#define MOST_PER_GIVE (16 * KIB)
/* In a burst, a list takes one chunk for this much that the thread has yet to free. */
#define HELD_PER_CHUNK (512 * KIB)

/* Enough for the ebb and flow between a producer and its consumers. */
#define MAX_DEMAND (1 * MIB)

enum {
    /* Long enough to spread the cost of a lock. */
    MAX_LENGTH = 128,
    /* A thread takes at most this share of what is left, so some is left for late ones. */
    LEFT_SHARE = 6,
    /* Room grows with the square of the trades, by this much for one: 20 KiB after 500. */
    TRADES_SQUARED_PER_BYTE = 12,
    /* As other threads come to hold this share of the cap, ever shorter bursts count. */
    CROWDED_SHARE = 4,
    /* Several times the trades that it takes to fill the lists again. */
    MAX_REFUSALS = 8192,
    /* Beyond what any cap allows. */
    MAX_TRADES = 1 << 14,
};

static _Atomic size_t cap = CAP + CAP_PER_ARENA;
static _Atomic size_t reserved_in_all;

void room_note_arenas(unsigned count)
{
    STORE(cap, CAP + count * CAP_PER_ARENA);
}

/* A thread's first frees tend to be of others' blocks, whose neighbours are still written to. */
static size_t earned_by(const struct room *room)
{
    return room->trades * room->trades / TRADES_SQUARED_PER_BYTE;
}

static size_t share_of_cap(void)
{
    return BASE + excess_over(LOAD(cap), LOAD(reserved_in_all)) / LEFT_SHARE;
}

static void set_reserved(struct room *room, size_t reserved)
{
    size_t change = excess_over(reserved, BASE) - excess_over(room->reserved, BASE);
    if (change != 0) {
        reserved_in_all += change;
    }
    room->reserved = reserved;
}

bool room_grow(struct room *room, size_t bytes)
{
    room->trades += room->trades < MAX_TRADES;
    if (bytes == 0 || room->reserved + bytes > earned_by(room)) {
        return false;
    }
    if (room->reserved + bytes > share_of_cap()) {
        room->refusals++;
        return false;
    }
    set_reserved(room, room->reserved + bytes);
    return true;
}

bool room_is_outdated(const struct room *room)
{
    return room->refusals >= MAX_REFUSALS;
}

void room_give_up(struct room *room)
{
    set_reserved(room, 0);
    room->refusals = 0;
}

/* Short-lived threads tend to do the same work, and would otherwise spend their lives earning. */
void room_inherit(struct room *room)
{
    *room = (struct room){.trades = room->trades - room->trades / 4};
}

size_t room_two_way_length(size_t chunk_size)
{
    return clamp_size(TWO_WAY_BYTES / chunk_size, 2, MAX_LENGTH);
}

size_t room_one_way_length(size_t chunk_size)
{
    return clamp_size(ONE_WAY_BYTES / chunk_size, 2, MAX_LENGTH);
}

/* Refills count double, so that balanced traffic shows as demand. */
void room_note_refill(struct room *room, size_t bytes, _Atomic size_t *demand)
{
    room->held += (ptrdiff_t)bytes;
    room->given = 0;
    STORE(*demand, min_size(LOAD(*demand) + 2 * bytes, MAX_DEMAND));
}

void room_note_given(struct room *room, size_t bytes, _Atomic size_t *demand)
{
    room->held -= (ptrdiff_t)bytes;
    /* A consumer frees more than it ever allocated, and its producer's refills stand for its own.
     */
    bool is_consumer = room->held < 0 && LOAD(*demand) != 0;
    room->given = is_consumer ? 0 : room->given + min_size(bytes, MOST_PER_GIVE);
    STORE(*demand, excess_over(LOAD(*demand), bytes));
}

bool room_is_in_burst(const struct room *room)
{
    if (room->given < MIN_BURST) {
        return false;
    }
    size_t others = excess_over(LOAD(reserved_in_all), room->reserved);
    return room->given > min_size(earned_by(room), excess_over(LOAD(cap) / CROWDED_SHARE, others));
}

size_t room_burst_length(const struct room *room)
{
    /* Others may have freed much of what it took. */
    size_t held = room->held > 0 ? min_size((size_t)room->held, retention_in_use()) : 0;
    size_t length = min_size(held / HELD_PER_CHUNK, MAX_LENGTH);
    return length == 0 ? 0 : (size_t)1 << floor_log2(length);
}
