# These measure the process, which a sanitizer or an emulator would swamp.
if(MYMALLOC_SANITIZE OR CMAKE_CROSSCOMPILING)
    return()
endif()
foreach(name returning reusing huge_pages effort charge holding delegating threshold large)
    mymalloc_add_test(${name} memory test_harness areas.c blocks.c)
    target_link_options(memory_${name}_test PRIVATE LINKER:--undefined=clock_seconds)
endforeach()
