# The parts of the benchmark's programs that compute a figure.
set(bench ${PROJECT_SOURCE_DIR}/bench)
include_directories(${bench})
mymalloc_add_test(durations bench Threads::Threads ${bench}/pauses/durations.c)
mymalloc_add_test(stranded bench Threads::Threads
    ${bench}/memory/stranded.c ${bench}/support/program.c)
mymalloc_add_test(watch bench Threads::Threads
    ${bench}/tools/watch.c ${bench}/memory/stranded.c ${bench}/support/program.c)
mymalloc_add_test(turns bench Threads::Threads ${bench}/tools/turns.c ${bench}/support/program.c)

find_package(Python3 3.11 COMPONENTS Interpreter)
if(NOT Python3_FOUND)
    message(STATUS "Python 3.11 was not found, so the benchmark's harness is not tested")
    return()
endif()

file(GLOB tests CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *_test.py)
foreach(test ${tests})
    string(REPLACE _test.py "" name ${test})
    add_test(NAME bench.${name} COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/${test})
    set_tests_properties(bench.${name} PROPERTIES
        LABELS scripts ENVIRONMENT PYTHONPATH=${PROJECT_SOURCE_DIR}/bench)
endforeach()
