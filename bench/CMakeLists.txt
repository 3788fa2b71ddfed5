# The programs that bench/run measures. None links to mymalloc: LD_PRELOAD chooses the allocator.
enable_language(CXX)
set(CMAKE_CXX_STANDARD 17)
find_package(Threads REQUIRED)

# The programs call the allocator to measure it, so the compiler must not reason the calls away.
add_compile_options(-fno-builtin-malloc -fno-builtin-calloc -fno-builtin-realloc -fno-builtin-free
                    -fno-builtin-aligned_alloc -fno-builtin-posix_memalign)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.c)
add_library(bench_support STATIC ${support_sources})
target_include_directories(bench_support PUBLIC .)
target_link_libraries(bench_support PUBLIC Threads::Threads)

add_library(bench_witness MODULE tools/witness.c)
set_target_properties(bench_witness PROPERTIES OUTPUT_NAME witness PREFIX "")
target_link_libraries(bench_witness PRIVATE ${CMAKE_DL_LIBS})

add_custom_target(bench_programs DEPENDS bench_witness)

# Builds sources into the program bin/<name>.
function(mymalloc_bench_program name)
    add_executable(bench_${name} ${ARGN})
    set_target_properties(bench_${name} PROPERTIES OUTPUT_NAME ${name} RUNTIME_OUTPUT_DIRECTORY bin)
    target_link_libraries(bench_${name} PRIVATE bench_support)
    add_dependencies(bench_programs bench_${name})
endfunction()

file(GLOB workload_sources CONFIGURE_DEPENDS workloads/*.c workloads/*.cpp)
foreach(source ${workload_sources})
    get_filename_component(name ${source} NAME_WE)
    mymalloc_bench_program(${name} ${source})
endforeach()

file(GLOB memory_sources CONFIGURE_DEPENDS memory/*.c)
mymalloc_bench_program(memory ${memory_sources})
mymalloc_bench_program(pauses pauses/pauses.c pauses/durations.c)
mymalloc_bench_program(scaling scaling/scaling.c)
mymalloc_bench_program(measure tools/measure.c tools/turns.c tools/watch.c memory/stranded.c)
mymalloc_bench_program(huge_probe tools/huge_probe.c)

# A folder with a build file of its own holds a benchmark that bench/run does not drive.
file(GLOB folder_lists CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(folder_list ${folder_lists})
    get_filename_component(folder ${folder_list} DIRECTORY)
    add_subdirectory(${folder})
endforeach()
