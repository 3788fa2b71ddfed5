mymalloc_core_test(size_class)
foreach(name chunk arena run depot resize)
    mymalloc_harness_test(${name})
endforeach()
