# Compiles sources as part of the library.
function(mymalloc_objects name)
    add_library(${name} OBJECT ${ARGN})
    set_target_properties(${name} PROPERTIES POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET hidden)
    target_include_directories(${name} PUBLIC ${PROJECT_SOURCE_DIR}/src ${PROJECT_SOURCE_DIR}/include)
    target_compile_options(${name} PRIVATE
        -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wundef -Wvla -Wformat=2
        # The same bytes are a header, a link or the program's data at different times.
        -fno-strict-aliasing
        # Otherwise a malloc followed by a memset may be compiled into a call of calloc.
        -fno-builtin-malloc -fno-builtin-calloc -fno-builtin-realloc -fno-builtin-free
        -fno-plt)
endfunction()

# The core is every layer below api/. It replaces nothing, so tests link it beside glibc's malloc.
file(GLOB core_sources CONFIGURE_DEPENDS base/*.c region/*.c heap/*.c cache/*.c inspect/*.c debug/*.c)
file(GLOB api_sources CONFIGURE_DEPENDS api/*.c)
mymalloc_objects(mymalloc_core ${core_sources})
mymalloc_objects(mymalloc_api ${api_sources})

add_library(mymalloc SHARED $<TARGET_OBJECTS:mymalloc_api> $<TARGET_OBJECTS:mymalloc_core>)
target_include_directories(mymalloc INTERFACE ${PROJECT_SOURCE_DIR}/include)
set_target_properties(mymalloc PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_link_options(mymalloc PRIVATE
    LINKER:-z,nodelete  # blocks and thread destructors outlive a dlclose
    LINKER:-z,initfirst # see api/startup.c
    LINKER:-z,now       # binding a symbol late could allocate under a lock
    LINKER:-z,relro)
