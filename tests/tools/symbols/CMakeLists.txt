mymalloc_core_test(unwind)
target_compile_options(symbols_unwind_test PRIVATE -fomit-frame-pointer -fno-optimize-sibling-calls)
