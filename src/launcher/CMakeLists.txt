file(GLOB launcher_sources CONFIGURE_DEPENDS *.c view/*.c)

# What it shares with the library: options, text, arrays, and the reading of symbols.
file(GLOB demangler_sources CONFIGURE_DEPENDS ../tools/demangle/*.c)
set(shared_sources
    base/options/option_table.c base/options/parse.c
    base/output/file.c base/output/print.c base/output/program_file.c base/output/text.c
    base/array.c base/guarded.c base/os.c base/probe.c
    tools/symbols/build.c tools/symbols/elf_file.c)
list(TRANSFORM shared_sources PREPEND ../)

file(RELATIVE_PATH library_from_launcher ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
add_executable(mymalloc_launcher ${launcher_sources} ${shared_sources} ${demangler_sources})
add_dependencies(mymalloc_launcher mymalloc)
set_target_properties(mymalloc_launcher PROPERTIES
    OUTPUT_NAME mymalloc RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin UNITY_BUILD OFF)
target_include_directories(mymalloc_launcher PRIVATE ..)
target_link_libraries(mymalloc_launcher PRIVATE m)
target_compile_options(mymalloc_launcher PRIVATE ${strict_warnings})
target_compile_definitions(mymalloc_launcher PRIVATE
    MYMALLOC_VERSION="${PROJECT_VERSION}"
    LIBRARY_NAME="$<TARGET_SONAME_FILE_NAME:mymalloc>"
    LIBRARY_DIRECTORY_FROM_LAUNCHER="${library_from_launcher}")
