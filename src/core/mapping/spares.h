/*
 * Mapped memory that no block uses, kept as far as the budget lets it: freed mappings, and the rest
 * of frames that were mapped for a smaller one. The registry's lock guards the spares; these
 * functions take it. A spare stays in the registry.
 *
 * Mappings that were cut from the same pages are siblings, and spare siblings merge:
 *
 *     | mapping | spare | mapping | mapping | spare . . . . . | still fresh . . . |
 */
#pragma once

#include "core/mapping/registry.h"
#include "core/pages/effort.h"

/* Takes over a mapping that is not in the registry, and keeps it or unmaps it. */
void spares_add(struct mapping *mapping);

/* Cuts `size` bytes off the smallest spare that has them, or returns NULL. */
struct mapping *spares_take(size_t size);

/* These four are for a mapping that is not in the registry. Makes a spare of all past `size`. */
void spares_keep_rest(struct mapping *mapping, size_t size);
/* The same for pages that its block has used, as if they were freed. False if it stays whole. */
bool spares_add_tail(struct mapping *mapping, size_t size);
/* Extends it towards `size`, as far as a spare sibling follows it. */
void spares_extend(struct mapping *mapping, size_t size);
/* Parts it from its siblings, before its pages are remapped or advised on their own. */
void spares_detach(struct mapping *mapping);

/* While another thread calls spares_trim_excess, a free leaves the unmapping to it. */
void spares_delegate(bool delegated);
void spares_note_ticks(unsigned ticks);
/* Unmaps the oldest spares, as far as they are stale or over the budget. */
void spares_trim_excess(struct effort *effort);
/* Unmaps every spare. False if there was none. */
bool spares_trim_all(void);
