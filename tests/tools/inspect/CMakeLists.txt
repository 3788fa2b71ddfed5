foreach(name listing stats classify validate)
    mymalloc_harness_test(${name} ../debug/mode.c)
endforeach()
