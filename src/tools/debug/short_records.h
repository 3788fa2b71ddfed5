/*
 * The records of small blocks that have nothing but a size and a stack, as in the leak mode. Each
 * takes four bytes, at a place that follows from its address, so all take at most an eighth of the
 * heap. Only records.c calls these. A place belongs to whoever holds the block, and needs no lock.
 */
#pragma once

#include "tools/debug/records.h"

/* False, with nothing done, if the record has no short form, or there is no room for it. */
bool short_records_add(const struct record *record);

/* Like their namesakes in records.h. */
bool short_records_find(uintptr_t start, struct record *record);
bool short_records_remove(uintptr_t start, struct record *record);
void short_records_visit(void (*visit)(const struct record *record, void *context), void *context);
