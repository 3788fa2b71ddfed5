# Makes a test of each ```c block in the page. The ```text block after it is what it must print.

set(page ${PROJECT_SOURCE_DIR}/docs/regions.md)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${page})
file(READ ${page} rest)

# Writes the next block in this language to a file, and drops it from `rest`.
function(extract_block language file)
    if(NOT rest MATCHES "```${language}\n([^`]*)```(.*)")
        message(FATAL_ERROR "${page}: an example lacks its ${language} block")
    endif()
    set(rest "${CMAKE_MATCH_2}" PARENT_SCOPE)
    set(block "${CMAKE_MATCH_1}")
    file(CONFIGURE OUTPUT ${file} CONTENT "@block@" @ONLY)
endfunction()

set(number 0)
while(rest MATCHES "```c\n")
    math(EXPR number "${number} + 1")
    set(target region_example_${number})
    set(stem ${CMAKE_CURRENT_BINARY_DIR}/example_${number})
    extract_block(c ${stem}.c)
    extract_block(text ${stem}.txt)
    add_executable(${target} ${stem}.c)
    set_target_properties(${target} PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF)
    target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/include/mymalloc)
    target_link_libraries(${target} PRIVATE mymalloc)
    add_test(NAME region.example_${number}
             COMMAND ${CMAKE_COMMAND} "-DEMULATOR=${CMAKE_CROSSCOMPILING_EMULATOR}"
                     -DPROGRAM=$<TARGET_FILE:${target}> -DEXPECTED=${stem}.txt
                     -P ${CMAKE_CURRENT_SOURCE_DIR}/compare_output.cmake)
    set_tests_properties(region.example_${number} PROPERTIES LABELS library TIMEOUT 300)
endwhile()

if(number EQUAL 0)
    message(FATAL_ERROR "${page}: no examples were found")
endif()
