/* Formatted output that never allocates. A printer belongs to the thread that made it. */
#pragma once

#include "base/common.h"

#include <stdarg.h>

typedef void print_sink(void *context, const char *text, size_t size);

struct printer {
    print_sink *sink;
    void *context;
    size_t used;
    char text[512]; /* holds a line, and fits on the smallest thread stack */
};

void printer_to_sink(struct printer *printer, print_sink *sink, void *context);
void printer_to_file(struct printer *printer, int file);

/*
 * printf for %s, %.*s, %c, %d, %u, %x, %X, %p and %%. Numbers take `l` or `z`; everything takes a
 * width, with `0` or `-`. Text reaches the sink when the buffer is full and in print_flush.
 */
__attribute__((format(printf, 2, 3))) void print(struct printer *printer, const char *format, ...);
__attribute__((format(printf, 2, 0))) void print_list(struct printer *printer, const char *format,
                                                      va_list arguments);
void print_bytes(struct printer *printer, const char *text, size_t size);
void print_flush(struct printer *printer);
