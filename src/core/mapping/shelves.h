/*
 * The spares by size and by age, and what they add to the budget. Every function here needs the
 * registry's lock held.
 */
#pragma once

#include "core/mapping/registry.h"

void shelves_add(struct mapping *spare);
void shelves_remove(struct mapping *spare);

/* The smallest spare of at least this size, or NULL. */
struct mapping *shelves_find(size_t least);
/* The one that was shelved first, of those that are stuck or of the others. NULL for none. */
struct mapping *shelves_oldest(bool stuck);
size_t shelves_stuck_count(void);

/* How many bytes of a spare take memory. */
size_t spare_resident_bytes(const struct mapping *spare);

/* Has the budget count this many bytes of a mapping as in use, from the next report on. */
void shelves_count_live(struct mapping *mapping, size_t size);
/* Tells the budget what has changed, and how much was returned. */
void shelves_report(size_t returned);
