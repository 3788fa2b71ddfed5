#include "base/array.h"

#include "base/guarded.h"

#include <string.h>

/* Untouched pages cost nothing, so starting large saves copies. */
#define FIRST_SIZE (64 * KIB)

static char *item_at(const struct array *array, size_t index)
{
    return (char *)array->items + index * array->item_size;
}

static bool make_room(struct array *array, size_t count)
{
    size_t room = max_size(count, max_size(2 * array->room, FIRST_SIZE / array->item_size));
    void *items = guarded_map(room * array->item_size);
    if (items == NULL) {
        return false;
    }
    if (array->items != NULL) {
        memcpy(items, array->items, array->count * array->item_size);
        guarded_unmap(array->items);
    }
    array->items = items;
    array->room = room;
    return true;
}

void *array_extend(struct array *array, size_t count)
{
    if (array->count + count > array->room && !make_room(array, array->count + count)) {
        array->incomplete = true;
        return NULL;
    }
    array->count += count;
    return item_at(array, array->count - count);
}

void array_push(struct array *array, const void *item)
{
    void *place = array_extend(array, 1);
    if (place != NULL) {
        memcpy(place, item, array->item_size);
    }
}

void array_reserve(struct array *array, size_t count)
{
    if (count > array->room) {
        make_room(array, count);
    }
}

void array_release(struct array *array)
{
    guarded_unmap(array->items);
    *array = (struct array){.item_size = array->item_size};
}

static void swap_items(struct array *array, size_t a, size_t b)
{
    char *first = item_at(array, a);
    char *second = item_at(array, b);
    for (size_t left = array->item_size; left != 0;) {
        char held[CACHE_LINE];
        size_t size = min_size(left, sizeof held);
        left -= size;
        memcpy(held, first + left, size);
        memcpy(first + left, second + left, size);
        memcpy(second + left, held, size);
    }
}

static void sift_down(struct array *array, size_t at, size_t end, uintptr_t (*key_of)(const void *))
{
    uintptr_t key = key_of(item_at(array, at));
    for (size_t child = 2 * at + 1; child < end; at = child, child = 2 * at + 1) {
        if (child + 1 < end && key_of(item_at(array, child + 1)) > key_of(item_at(array, child))) {
            child++;
        }
        if (key_of(item_at(array, child)) <= key) {
            return;
        }
        swap_items(array, at, child);
    }
}

/* Heapsort, which needs neither memory nor stack. glibc's qsort calls malloc. */
void array_sort(struct array *array, uintptr_t (*key_of)(const void *item))
{
    for (size_t at = array->count / 2; at-- > 0;) {
        sift_down(array, at, array->count, key_of);
    }
    for (size_t end = array->count; end-- > 1;) {
        swap_items(array, 0, end);
        sift_down(array, 0, end, key_of);
    }
}

uintptr_t array_first_word(const void *item)
{
    return *(const uintptr_t *)item;
}

size_t array_count_up_to(const struct array *array, uintptr_t address)
{
    size_t low = 0;
    for (size_t high = array->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (array_first_word(item_at(array, middle)) <= address) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}
