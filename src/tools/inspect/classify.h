/* Says what lies at an address. The heap must be frozen. */
#pragma once

#include "base/common.h"
#include "mymalloc.h"

enum mymalloc_address classify_address(uintptr_t address);
