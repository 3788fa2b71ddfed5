mymalloc_harness_test(sbrk)
if(MYMALLOC_SANITIZE OR CMAKE_CROSSCOMPILING)
    return()
endif()

foreach(name threads limits large)
    mymalloc_library_test(${name})
endforeach()

# An ordinary library, whose constructor runs before that of a preloaded allocator would.
add_library(locking_library SHARED locking_library.c)
mymalloc_library_test(fork)
target_link_libraries(process_fork_test PRIVATE locking_library)

# The last library to ask for it is initialised first, so this one runs before ours and glibc's.
add_library(early_library SHARED early_library.c)
target_link_options(early_library PRIVATE LINKER:-z,initfirst)
mymalloc_library_test(lifetime)
target_link_libraries(process_lifetime_test PRIVATE early_library)

add_library(tls_library MODULE tls_library.c)
mymalloc_add_test(loading library ${CMAKE_DL_LIBS})
foreach(test process_loading_test process_lifetime_test)
    add_dependencies(${test} mymalloc tls_library)
    target_compile_definitions(${test} PRIVATE
        LIBRARY_PATH="$<TARGET_FILE:mymalloc>" TLS_LIBRARY_PATH="$<TARGET_FILE:tls_library>")
endforeach()

foreach(name ownership signal_fork remap locked real_time attributes no_cycle_counter)
    mymalloc_library_test(${name})
endforeach()
target_link_libraries(process_ownership_test PRIVATE ${CMAKE_DL_LIBS})

add_library(deep_plugin MODULE deep_plugin.c)
mymalloc_library_test(binding)
add_library(high_library SHARED deep_plugin.c)
target_link_options(high_library PRIVATE LINKER:-Ttext-segment=0xffffffffff700000)
add_dependencies(process_binding_test deep_plugin high_library)
target_link_libraries(process_binding_test PRIVATE ${CMAKE_DL_LIBS})
target_compile_definitions(process_binding_test PRIVATE
    LIBRARY_PATH="$<TARGET_FILE:mymalloc>" PLUGIN_PATH="$<TARGET_FILE:deep_plugin>"
    HIGH_LIBRARY_PATH="$<TARGET_FILE:high_library>")

mymalloc_library_test(wrappers wrappers.c)
target_link_libraries(process_wrappers_test PRIVATE ${CMAKE_DL_LIBS})

# With the archive, a shared library's constructor allocates before ours has run.
add_library(wrapping_library SHARED wrappers.c wrapping_library.c)
target_include_directories(wrapping_library PRIVATE .. ${PROJECT_SOURCE_DIR}/src)
mymalloc_add_test(archive_wrappers library mymalloc_static)
target_link_libraries(process_archive_wrappers_test PRIVATE wrapping_library)

mymalloc_library_test(sandbox filter.c)
target_compile_definitions(process_sandbox_test PRIVATE
    GUARANTEES_PATH="${PROJECT_SOURCE_DIR}/docs/guarantees.md")

mymalloc_library_test(cancellation every_export.c)
target_compile_definitions(process_cancellation_test PRIVATE
    EXPORTS_PATH="${PROJECT_SOURCE_DIR}/tests/project/exports.txt")

add_library(stress_plugin MODULE stress/plugin.c)
mymalloc_library_test(stress stress/blocks.c stress/events.c stress/wave.c)
add_dependencies(process_stress_test stress_plugin)
target_link_libraries(process_stress_test PRIVATE ${CMAKE_DL_LIBS})
target_compile_definitions(process_stress_test PRIVATE PLUGIN_PATH="$<TARGET_FILE:stress_plugin>")

# Valgrind gives the break a few MiB only. Its `none` tool leaves malloc alone.
find_program(VALGRIND valgrind)
if(VALGRIND)
    add_test(NAME process.valgrind
             COMMAND ${VALGRIND} -q --tool=none $<TARGET_FILE:process_large_test> valgrind)
    set_tests_properties(process.valgrind PROPERTIES LABELS library TIMEOUT 300 SKIP_RETURN_CODE 77)
endif()
