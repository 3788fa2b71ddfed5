mymalloc_library_test(family)
mymalloc_harness_test(dispatch)
mymalloc_harness_test(misuse)
mymalloc_harness_test(tuning)

find_package(Python3 3.11 COMPONENTS Interpreter)
if(Python3_FOUND AND NOT MYMALLOC_SANITIZE AND NOT CMAKE_CROSSCOMPILING)
    mymalloc_python_test(operators LIBRARY=$<TARGET_FILE:mymalloc> ARCHIVE=$<TARGET_FILE:mymalloc_static>
                         LAUNCHER=$<TARGET_FILE:mymalloc_launcher> PROGRAMS=${CMAKE_CURRENT_BINARY_DIR}
                         PYTHONPATH=${PROJECT_SOURCE_DIR}/tests/tools/debug)
endif()
