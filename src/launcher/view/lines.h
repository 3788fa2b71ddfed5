/* Reads a profile line by line, in any encoding, and within bounds. */
#pragma once

#include "base/output/text.h"

#include <time.h>

/* Ten times the line of the deepest stack, and more than any path needs. */
#define MAX_LINE_LENGTH (32 * KIB)

enum line_end {
    LINE_WHOLE,
    LINE_CUT,     /* the file ends in it */
    LINE_NO_TEXT, /* it is too long, or has come to a zero byte */
};

/* Gets each line that is not blank, without blanks around it. It may change the text. */
typedef void line_taker(void *context, char *text, size_t number, enum line_end end);

/* Exits if the file cannot be read, or is huge. Returns when it was last written. */
struct timespec read_lines(const char *name, line_taker *take, void *context);
