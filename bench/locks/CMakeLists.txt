# The library with a meter around its locks, for bench/run-locks.
add_library(bench_metered MODULE meter.c)
set_target_properties(bench_metered PROPERTIES OUTPUT_NAME metered PREFIX "")
target_link_libraries(bench_metered PRIVATE mymalloc_api mymalloc_core)
target_link_options(bench_metered PRIVATE LINKER:--wrap=lock_acquire,--wrap=lock_try,--wrap=lock_release)
