mymalloc_harness_test(pages)
mymalloc_harness_test(space)
