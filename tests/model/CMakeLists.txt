mymalloc_harness_test(model model.c)
# Under a sanitizer or an emulator it takes as long as all the others, so it starts first.
set_tests_properties(model.model PROPERTIES COST 100)
mymalloc_harness_test(faults model.c)
mymalloc_harness_test(ticking model.c)
target_link_options(model_ticking_test PRIVATE LINKER:--undefined=clock_seconds)
mymalloc_harness_test(locks model.c)
target_link_options(model_locks_test PRIVATE
    LINKER:--undefined=clock_seconds,--wrap=lock_acquire,--wrap=lock_try,--wrap=lock_release)

# Built with every test, so that it cannot rot. Only a build with libFuzzer links it.
add_library(model_fuzz_target OBJECT fuzz.c)
target_link_libraries(model_fuzz_target PUBLIC test_harness)
if(MYMALLOC_SANITIZE MATCHES fuzzer-no-link)
    add_executable(model_fuzz model.c)
    target_link_libraries(model_fuzz PRIVATE model_fuzz_target)
    target_link_options(model_fuzz PRIVATE -fsanitize=fuzzer)
endif()
