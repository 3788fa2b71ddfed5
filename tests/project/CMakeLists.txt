if(MYMALLOC_SANITIZE OR CMAKE_CROSSCOMPILING)
    return()
endif()

mymalloc_add_test(skipping scripts Threads::Threads)

# Each script takes the library and the source tree.
foreach(name exports imports layers programs)
    add_test(NAME project.${name}
             COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/${name}_test.sh $<TARGET_FILE:mymalloc> ${PROJECT_SOURCE_DIR})
    set_tests_properties(project.${name} PROPERTIES LABELS scripts TIMEOUT 300 SKIP_RETURN_CODE 77)
endforeach()

find_package(Python3 COMPONENTS Interpreter)
if(Python3_FOUND)
    mymalloc_python_test(markdown)
endif()
