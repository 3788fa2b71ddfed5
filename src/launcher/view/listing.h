/* The stacks that hold the most, as text. */
#pragma once

#include "launcher/view/heap.h"

void print_listing(const struct heap *heap);
