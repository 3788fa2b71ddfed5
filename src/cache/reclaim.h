/* Gathers free memory from every place where it rests, and gives it back. No lock may be held. */
#pragma once

#include "base/common.h"

/* Everything that this thread can reach, except `pad` bytes of the top. False if there was none. */
bool reclaim_all(size_t pad);

/* What rests in depots, and then whatever is over the allowance. */
void reclaim_excess(void);
/* The same, if the allowance has decayed. There is no background thread, so slow paths call this.
 */
void reclaim_if_decayed(void);
