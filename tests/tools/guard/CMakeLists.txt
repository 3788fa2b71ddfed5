mymalloc_harness_test(strip)
mymalloc_core_test(trap)
