/* Checks the heap, and then every tracked block against it. No lock may be held. */
#pragma once

#include "mymalloc.h"
#include "tools/debug/fault.h"

/* Sets the fault unless the heap is sound. */
enum mymalloc_verdict validate_heap(struct fault *fault);
