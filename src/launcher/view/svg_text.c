#include "launcher/view/svg_text.h"

#include "launcher/printable.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

static void put_xml(FILE *svg, const char *text, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        if (strchr("<>&\"", text[i]) != NULL) {
            fprintf(svg, "&#%d;", text[i]);
        } else {
            fputc(text[i], svg);
        }
    }
}

/* How many bytes of a printable text fit in so many columns. */
static size_t fitting(const char *text, size_t columns)
{
    enum { FIRST_WIDE_CHARACTER = 0x1100 };
    size_t size = 0;
    for (size_t used = 0; text[size] != '\0';) {
        uint32_t code = 0;
        size_t next = printable_character(text + size, &code);
        used += code < FIRST_WIDE_CHARACTER ? 1 : 2;
        if (used > columns) {
            break;
        }
        size += next;
    }
    return size;
}

void put_text(FILE *svg, const char *text)
{
    put_xml(svg, text, strlen(text));
}

void put_fitted(FILE *svg, const char *name, size_t columns)
{
    for (const char *scope; name[fitting(name, columns)] != '\0' &&
                            (scope = strstr(name, "::")) != NULL && scope[2] != '\0';) {
        name = scope + 2;
    }
    bool fits = name[fitting(name, columns)] == '\0';
    put_xml(svg, name, fitting(name, fits ? columns : columns - 1));
    fputs(fits ? "" : "&#8230;", svg);
}

char *file_name(const char *path)
{
    return printable(basename(path));
}

void put_file_name(FILE *svg, const char *path, size_t columns)
{
    char *name = file_name(path);
    put_fitted(svg, name, columns);
    free(name);
}
