/* The patterns of suppressions. Owns no state. */
#pragma once

#include <stdbool.h>

/* Drops every blank but one between two words, so that "char *" and "char*" are the same. */
void pattern_tighten(char *text);

/*
 * Whether the pattern is found in the text. "*" stands for any characters, and "^" and "$" at the
 * pattern's ends for the text's.
 */
bool pattern_matches(const char *pattern, const char *text);
