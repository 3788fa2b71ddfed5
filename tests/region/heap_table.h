/* The behaviour of heap.h that holds wherever its memory comes from. */
#pragma once

/* Returns the number of failures. */
int run_heap_table_tests(void);
