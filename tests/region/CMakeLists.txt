foreach(name allocate damage growth inspect model thread)
    mymalloc_core_test(${name} fixture.c)
endforeach()

# Linking the core is a static link, so it needs what a static library would supply.
set(default_sbrk ${PROJECT_SOURCE_DIR}/src/region/archive/default_sbrk.c)
mymalloc_core_test(heap_custom heap_table.c fixture.c)
mymalloc_core_test(heap_mapped heap_table.c fixture.c ${default_sbrk})

if(NOT MYMALLOC_SANITIZE)
    add_subdirectory(linking)
    add_subdirectory(examples)
endif()
