/*
 * Where suppressions come from: the files that the option names, and each function called
 * __lsan_default_suppressions in the program and the libraries that it starts with. All have
 * LeakSanitizer's format: a line "leak:PATTERN" for each. Owns the list of those functions.
 */
#pragma once

#include "base/array.h"

/*
 * Reads the files, finds the functions, and deepens the stacks if there are any of either. Each bad
 * line gets a message and is left out. A file that cannot be used gets one too.
 */
void suppression_lists_start(void);

/* Calls the functions, unless that has been done. They are the program's, so no lock may be held.
 */
void suppression_lists_ask_program(void);
/* Adds their answers, which may be blocks that the program made for us and cannot free. */
void suppression_lists_add_roots(struct array *words);
