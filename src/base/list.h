/* An intrusive, doubly linked list for control data. All zero bytes are an empty list. */
#pragma once

#include "base/common.h"

struct list_node {
    struct list_node *next;
    struct list_node *previous;
};

struct list {
    struct list_node *first;
    struct list_node *last;
};

/* The struct that holds `node` as its `member`, or NULL for no node. */
#define LIST_ITEM(node, type, member) ((type *)list_item((node), offsetof(type, member)))

static inline void *list_item(struct list_node *node, size_t offset)
{
    return node == NULL ? NULL : (char *)node - offset;
}

static inline void list_push(struct list *list, struct list_node *node)
{
    *node = (struct list_node){.next = list->first};
    *(list->first != NULL ? &list->first->previous : &list->last) = node;
    list->first = node;
}

static inline void list_remove(struct list *list, struct list_node *node)
{
    *(node->previous != NULL ? &node->previous->next : &list->first) = node->next;
    *(node->next != NULL ? &node->next->previous : &list->last) = node->previous;
}
