if(MYMALLOC_SANITIZE OR CMAKE_CROSSCOMPILING)
    return()
endif()

# Each script takes the library and the source tree.
foreach(name exports imports layers programs)
    add_test(NAME project.${name}
             COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/${name}_test.sh $<TARGET_FILE:mymalloc> ${PROJECT_SOURCE_DIR})
    set_tests_properties(project.${name} PROPERTIES LABELS scripts TIMEOUT 300)
endforeach()

find_package(Python3 COMPONENTS Interpreter)
if(Python3_FOUND)
    add_test(NAME project.markdown COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/markdown_test.py)
    set_tests_properties(project.markdown PROPERTIES LABELS scripts)
endif()
