/* Finds the blocks that no chain of pointers reaches from the roots. Owns no state. */
#pragma once

#include "base/common.h"

/* Reports them, and says whether there were any. For an exit handler; no lock may be held. */
bool leaks_report(void);
