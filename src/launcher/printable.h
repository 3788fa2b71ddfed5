/* Names come from files, and may hold any bytes. This makes them fit for a terminal and for XML. */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

/* The size of the UTF-8 character that the text begins with, or 0 if it is none that prints. */
size_t printable_character(const char *text, uint32_t *code);

/* Writes the text, with \xNN for each byte that is no part of such a character. */
void put_printable(const char *text, FILE *stream);
/* The same as a string. The caller frees it. */
char *printable(const char *text);
