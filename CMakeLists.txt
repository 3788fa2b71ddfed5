cmake_minimum_required(VERSION 3.21)
project(mymalloc VERSION 1.0.0 LANGUAGES C
        DESCRIPTION "A fast, lean, checked and inspectable drop-in memory allocator")

option(MYMALLOC_BUILD_TESTS "Build the tests, if cmocka is found" ${PROJECT_IS_TOP_LEVEL})
option(MYMALLOC_INSTALL "Add the install rules" ${PROJECT_IS_TOP_LEVEL})
option(MYMALLOC_BUILD_BENCH "Build the benchmark programs" OFF)
option(MYMALLOC_WERROR "Treat warnings as errors" OFF)
set(MYMALLOC_SANITIZE "" CACHE STRING "Build the core and its tests with -fsanitize=<this>")

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "Build type" FORCE)
endif()

# These settings hold for this directory and below, so none reaches a project that includes us.
set(CMAKE_C_STANDARD 17)
set(CMAKE_C_EXTENSIONS ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ${PROJECT_IS_TOP_LEVEL})
add_compile_definitions(_GNU_SOURCE)
add_compile_options(-Wall -Wextra $<$<BOOL:${MYMALLOC_WERROR}>:-Werror>)
if(MYMALLOC_SANITIZE)
    add_compile_options(-fsanitize=${MYMALLOC_SANITIZE} -fno-sanitize-recover=all)
    add_link_options(-fsanitize=${MYMALLOC_SANITIZE})
endif()

include(GNUInstallDirs)
add_subdirectory(src)

if(MYMALLOC_BUILD_TESTS)
    enable_testing()
    add_subdirectory(tests)
endif()
if(MYMALLOC_BUILD_BENCH)
    add_subdirectory(bench)
endif()
