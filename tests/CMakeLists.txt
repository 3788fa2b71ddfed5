find_path(CMOCKA_INCLUDE_DIR cmocka.h)
find_library(CMOCKA_LIBRARY cmocka)
if(NOT CMOCKA_INCLUDE_DIR OR NOT CMOCKA_LIBRARY)
    message(STATUS "cmocka was not found (Debian: libcmocka-dev), so the tests are not built")
    return()
endif()
find_package(Threads REQUIRED)

# Tests call malloc for its effects, so the compiler must not reason the calls away.
add_compile_options(-fno-builtin)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.c)
add_library(test_support STATIC ${support_sources})
target_include_directories(test_support PUBLIC . ${PROJECT_SOURCE_DIR}/src ${CMOCKA_INCLUDE_DIR})
target_link_libraries(test_support PUBLIC ${CMOCKA_LIBRARY} Threads::Threads)
target_link_options(test_support INTERFACE LINKER:--wrap=clock_gettime) # see support/clock.h

# Builds <folder>/<name>_test.c and any further sources into the test <folder>.<name>.
function(mymalloc_add_test name label library)
    get_filename_component(folder ${CMAKE_CURRENT_SOURCE_DIR} NAME)
    add_executable(${folder}_${name}_test ${name}_test.c ${ARGN})
    target_link_libraries(${folder}_${name}_test PRIVATE ${library} test_support)
    add_test(NAME ${folder}.${name} COMMAND ${folder}_${name}_test)
    set_tests_properties(${folder}.${name} PROPERTIES LABELS ${label} TIMEOUT 300 SKIP_RETURN_CODE 77)
endfunction()

# Runs <folder>/<name>_test.py as the test <folder>.<name>, with any further arguments as variables.
function(mymalloc_python_test name)
    get_filename_component(folder ${CMAKE_CURRENT_SOURCE_DIR} NAME)
    add_test(NAME ${folder}.${name} COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/${name}_test.py)
    # unittest ends with this line only if nothing has failed.
    set_tests_properties(${folder}.${name} PROPERTIES LABELS scripts TIMEOUT 300 ENVIRONMENT "${ARGN}"
        SKIP_REGULAR_EXPRESSION "\nOK \\(skipped=[0-9]+\\)\n$")
endfunction()

# A test that calls the core directly. These also run under the sanitizers and qemu-user.
function(mymalloc_core_test name)
    mymalloc_add_test(${name} core mymalloc_core ${ARGN})
endfunction()

# A test whose malloc is libmymalloc.so.
function(mymalloc_library_test name)
    if(NOT MYMALLOC_SANITIZE)
        mymalloc_add_test(${name} library mymalloc ${ARGN})
    endif()
endfunction()

# The exported functions under other names, so that a test can call them and look inside the heap
# while its process keeps glibc's malloc, or a sanitizer's. Its system calls can be made to fail.
set(rename_family -include ${CMAKE_CURRENT_SOURCE_DIR}/harness/renamed.h)
get_target_property(api_sources mymalloc_api SOURCES)
file(GLOB harness_sources CONFIGURE_DEPENDS harness/*.c)
mymalloc_objects(renamed_api ${api_sources})
target_compile_options(renamed_api PRIVATE ${rename_family})
add_library(test_harness STATIC ${harness_sources})
target_compile_options(test_harness PUBLIC ${rename_family})
target_include_directories(test_harness PUBLIC ${PROJECT_SOURCE_DIR}/src ${PROJECT_SOURCE_DIR}/include)
target_sources(test_harness INTERFACE $<TARGET_OBJECTS:renamed_api> $<TARGET_OBJECTS:mymalloc_core>)
target_link_libraries(test_harness PUBLIC test_support)
target_link_options(test_harness INTERFACE
    LINKER:--wrap=mmap,--wrap=munmap,--wrap=mremap,--wrap=sbrk,--wrap=madvise)
add_dependencies(test_harness renamed_api mymalloc_core)
if(MYMALLOC_SANITIZE MATCHES thread)
    target_compile_definitions(test_harness PRIVATE HIDES_MREMAP)
endif()

# A core test that also calls the renamed malloc family.
function(mymalloc_harness_test name)
    mymalloc_add_test(${name} core test_harness ${ARGN})
endfunction()

file(GLOB folder_lists CONFIGURE_DEPENDS */CMakeLists.txt core/*/CMakeLists.txt tools/*/CMakeLists.txt)
foreach(folder_list ${folder_lists})
    get_filename_component(folder ${folder_list} DIRECTORY)
    add_subdirectory(${folder})
endforeach()
