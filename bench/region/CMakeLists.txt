add_executable(region_bench region_bench.c)
target_link_libraries(region_bench PRIVATE mymalloc)
set_target_properties(region_bench PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bench)
