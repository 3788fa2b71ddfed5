/* An array that grows in guarded memory, for use where malloc is out of bounds. It has no lock. */
#pragma once

#include "base/common.h"

struct array {
    size_t item_size;
    void *items;
    size_t count;
    size_t room;
    bool incomplete; /* memory ran out, and an item was left out */
};

#define ARRAY_OF(type) ((struct array){.item_size = sizeof(type)})

/* Adds `count` zeroed items and returns the first, or NULL. Earlier items may move. */
void *array_extend(struct array *array, size_t count);
void array_push(struct array *array, const void *item);
/* Makes room for this many items in all, if memory allows. */
void array_reserve(struct array *array, size_t count);
void array_release(struct array *array);

/* Puts the items in order of rising key. */
void array_sort(struct array *array, uintptr_t (*key_of)(const void *item));
/* The key of items that begin with an address, as those that begin with a range do. */
uintptr_t array_first_word(const void *item);
/* In an array that is sorted by that key: how many items begin at or below the address. */
size_t array_count_up_to(const struct array *array, uintptr_t address);
