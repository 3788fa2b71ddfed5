/* Names as the text of an SVG's elements, where none of their characters may count as markup. */
#pragma once

#include <stdio.h>

/* These two take printable text. */
void put_text(FILE *svg, const char *text);
/* A name that is too long for so many columns loses its outer scopes first, and then its end. */
void put_fitted(FILE *svg, const char *name, size_t columns);

/* The last part of a path, made printable. The caller frees it. */
char *file_name(const char *path);
void put_file_name(FILE *svg, const char *path, size_t columns);
