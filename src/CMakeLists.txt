set(strict_warnings
    -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wundef -Wvla -Wformat=2)

# Compiles sources as part of the library.
function(mymalloc_objects name)
    add_library(${name} OBJECT EXCLUDE_FROM_ALL ${ARGN})
    set_target_properties(${name} PROPERTIES
        POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET hidden UNITY_BUILD OFF
        INTERPROCEDURAL_OPTIMIZATION OFF)
    target_include_directories(${name} PUBLIC ${PROJECT_SOURCE_DIR}/src ${PROJECT_SOURCE_DIR}/include)
    target_compile_options(${name} PRIVATE ${strict_warnings}
        # A project that includes us may choose no build type, and still wants a fast malloc.
        $<$<CONFIG:>:-O2>
        # The same bytes are a header, a link or the program's data at different times.
        -fno-strict-aliasing
        # Otherwise a malloc followed by a memset may be compiled into a call of calloc.
        -fno-builtin-malloc -fno-builtin-calloc -fno-builtin-realloc -fno-builtin-free
        # Exceptions pass through operator new, and stacks are read through all of the library.
        -fasynchronous-unwind-tables
        -fno-plt)
endfunction()
set(strict_warnings ${strict_warnings} PARENT_SCOPE)

# The core is every layer below api/. It replaces nothing, so tests link it beside glibc's malloc.
file(GLOB core_sources CONFIGURE_DEPENDS base/*.c base/*/*.c region/*.c core/*/*.c tools/*/*.c)
file(GLOB api_sources CONFIGURE_DEPENDS api/*.c)
mymalloc_objects(mymalloc_core ${core_sources})
mymalloc_objects(mymalloc_api ${api_sources})

# A sanitizer has a malloc of its own.
if(MYMALLOC_SANITIZE)
    return()
endif()

# Both libraries reach these functions of libc through jumps of their own: see api/direct/calls.h.
mymalloc_objects(mymalloc_direct api/direct/calls.c)
target_compile_options(mymalloc_direct PRIVATE -fno-lto) # which cannot see into assembly
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS api/direct/list.h)
file(STRINGS api/direct/list.h wrap_direct_calls REGEX "^DIRECT")
list(TRANSFORM wrap_direct_calls REPLACE "DIRECT\\((.*)\\)" "--wrap=\\1")
list(JOIN wrap_direct_calls , wrap_direct_calls_joined)

# Only the shared library has C++'s operators. In the archive they would take the place of those in
# any library that is linked after it, and the runtime's own reach our malloc as it is.
mymalloc_objects(mymalloc_catch api/cxx/catch.c)
target_compile_options(mymalloc_catch PRIVATE -fno-lto)
set(operator_sources api/cxx/census.c api/cxx/forward.c api/cxx/loaded.c api/cxx/operators.c
    api/cxx/role.c api/cxx/runtime.c)

# The shared library. Its slow paths cross many small files, so it is optimised as a whole.
include(CheckIPOSupported)
check_ipo_supported(RESULT can_optimise_whole LANGUAGES C)
mymalloc_objects(mymalloc_whole ${api_sources} ${operator_sources} ${core_sources})
add_library(mymalloc SHARED
    $<TARGET_OBJECTS:mymalloc_whole> $<TARGET_OBJECTS:mymalloc_direct> $<TARGET_OBJECTS:mymalloc_catch>)
set_target_properties(mymalloc mymalloc_whole PROPERTIES
    INTERPROCEDURAL_OPTIMIZATION ${can_optimise_whole})
set_target_properties(mymalloc PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_link_options(mymalloc
    PRIVATE
    LINKER:-z,nodelete  # blocks and thread destructors outlive a dlclose
    LINKER:-z,initfirst # see api/startup.c
    LINKER:-z,now       # binding a symbol late could allocate under a lock
    LINKER:-z,relro
    LINKER:${wrap_direct_calls_joined}
    INTERFACE # --as-needed would drop it from a C++ program that never names malloc
    LINKER:--push-state,--no-as-needed $<TARGET_FILE:$<TARGET_NAME:mymalloc>> LINKER:--pop-state)

# The static library is one object, so that a program gets the whole family or none of it, and its
# inner names are made local, so that they cannot clash with the program's. One of them stays, under
# another name, for the default custom_sbrk, which has to be a member of its own. Its variables
# get a section of their own, which the leak scan leaves out.
set(one_object ${CMAKE_CURRENT_BINARY_DIR}/mymalloc.o)
set(parts $<TARGET_OBJECTS:mymalloc_api> $<TARGET_OBJECTS:mymalloc_core> $<TARGET_OBJECTS:mymalloc_direct>)
add_custom_command(OUTPUT ${one_object}
    COMMAND ${CMAKE_LINKER} -r ${wrap_direct_calls} -o ${one_object} ${parts}
    COMMAND ${CMAKE_OBJCOPY} --localize-hidden --rename-section .bss=mymalloc_bss
            --redefine-sym mapped_break_move=mymalloc_default_sbrk ${one_object}
    COMMAND ${CMAKE_OBJCOPY} --globalize-symbol mymalloc_default_sbrk ${one_object}
    DEPENDS mymalloc_api mymalloc_core mymalloc_direct ${parts}
    COMMAND_EXPAND_LISTS VERBATIM)
mymalloc_objects(mymalloc_default_sbrk region/archive/default_sbrk.c)
target_compile_definitions(mymalloc_default_sbrk PRIVATE mapped_break_move=mymalloc_default_sbrk)
add_library(mymalloc_static STATIC ${one_object} $<TARGET_OBJECTS:mymalloc_default_sbrk>)
set_target_properties(mymalloc_static PROPERTIES
    OUTPUT_NAME mymalloc EXPORT_NAME static LINKER_LANGUAGE C
    ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_link_options(mymalloc_static INTERFACE LINKER:--undefined=malloc)

foreach(library mymalloc mymalloc_static)
    target_include_directories(${library} INTERFACE
        $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
endforeach()
add_library(mymalloc::mymalloc ALIAS mymalloc)
add_library(mymalloc::static ALIAS mymalloc_static)

add_subdirectory(launcher)

if(MYMALLOC_INSTALL)
    add_subdirectory(package)
endif()
