mymalloc_core_test(budget)
target_link_options(pages_budget_test PRIVATE LINKER:--undefined=clock_seconds)
mymalloc_harness_test(pages)
