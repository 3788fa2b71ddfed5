# Runs PROGRAM, and fails unless it prints the file EXPECTED. Addresses may differ.
execute_process(COMMAND ${EMULATOR} ${PROGRAM} OUTPUT_VARIABLE printed COMMAND_ERROR_IS_FATAL ANY)
file(READ ${EXPECTED} expected)
foreach(text printed expected)
    string(REGEX REPLACE "0x[1-9a-f][0-9a-f]*" "ADDRESS" ${text} "${${text}}")
endforeach()
if(NOT printed STREQUAL expected)
    message(FATAL_ERROR "expected:\n${expected}\nprinted:\n${printed}")
endif()
