if(MYMALLOC_SANITIZE OR CMAKE_CROSSCOMPILING OR NOT MYMALLOC_INSTALL)
    return()
endif()
foreach(name installed included)
    add_test(NAME package.${name}
             COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/${name}_test.sh ${PROJECT_BINARY_DIR} ${PROJECT_SOURCE_DIR})
    set_tests_properties(package.${name} PROPERTIES LABELS scripts TIMEOUT 600)
endforeach()

# Not built here. These only give the linters a way to compile the consumer's sources.
include(CheckLanguage)
check_language(CXX)
if(CMAKE_CXX_COMPILER)
    enable_language(CXX)
    add_library(consumer_sources OBJECT EXCLUDE_FROM_ALL consumer/in_c.c consumer/in_cxx.cpp)
    target_link_libraries(consumer_sources PRIVATE mymalloc)
endif()
