#include "launcher/launcher.h"
#include "launcher/printable.h"

#include <stdarg.h>
#include <stdlib.h>
#include <unistd.h>

/* Of the line of progress that is on the terminal, or 0. */
static int progress_width;

void end_progress(void)
{
    if (progress_width != 0) {
        fprintf(stderr, "\r%*s\r", progress_width, "");
        progress_width = 0;
    }
}

__attribute__((format(printf, 1, 0))) static void write_line(const char *format, va_list arguments)
{
    end_progress();
    char *text = NULL;
    fputs("mymalloc: ", stderr);
    if (vasprintf(&text, format, arguments) >= 0) {
        put_printable(text, stderr);
        free(text);
    } else {
        fputs("out of memory", stderr);
    }
    fputc('\n', stderr);
}

void show_progress(const char *format, ...)
{
    if (isatty(STDERR_FILENO)) {
        end_progress();
        va_list arguments;
        va_start(arguments, format);
        progress_width = fprintf(stderr, "mymalloc: ");
        progress_width += vfprintf(stderr, format, arguments);
        va_end(arguments);
    }
}

void warn_user(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    write_line(format, arguments);
    va_end(arguments);
}

void fail(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    write_line(format, arguments);
    va_end(arguments);
    exit(EXIT_LAUNCHER_FAILED);
}

void *demand_memory(void *pointer)
{
    if (pointer == NULL) {
        fail("out of memory");
    }
    return pointer;
}

void *demand_items(struct array *array, size_t count)
{
    return demand_memory(array_extend(array, count));
}

char *text_of(const char *format, ...)
{
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    return demand_memory(length >= 0 ? text : NULL);
}
