#include "launcher/frame_line.h"

#include "launcher/launcher.h"

#include <stdlib.h>
#include <string.h>

#define BLANKS " \t"
#define DIGITS "0123456789"
#define INDENTATION "    "

enum { MAX_OFFSET_DIGITS = 16 };

static char *copy_of(const char *start, const char *end)
{
    return demand_memory(strndup(start, (size_t)(end - start)));
}

static const char *after_colours(const char *at)
{
    while (strncmp(at, "\033[", 2) == 0) {
        const char *letter = at + 2 + strspn(at + 2, DIGITS ";");
        if (*letter != 'm' && *letter != 'K') {
            break;
        }
        at = letter + 1;
    }
    return at;
}

/* If the text ends with "+0xoffset)": where the + is. Otherwise NULL. */
static const char *find_offset(const char *text)
{
    const char *plus = strrchr(text, '+');
    if (plus == NULL || strncmp(plus, "+0x", 3) != 0) {
        return NULL;
    }
    size_t digits = strspn(plus + 3, DIGITS "abcdef");
    if (digits == 0 || digits > MAX_OFFSET_DIGITS || plus[3 + digits] != ')') {
        return NULL;
    }
    const char *rest = after_colours(plus + 3 + digits + 1);
    return rest[strspn(rest, BLANKS)] == '\0' ? plus : NULL;
}

/* Whether "#N function (" stands here. */
static bool opens_frame(const char *hash)
{
    const char *blank = hash + 1 + strspn(hash + 1, DIGITS);
    if (blank == hash + 1 || *blank != ' ') {
        return false;
    }
    const char *next_blank = strchr(blank + 1, ' ');
    return next_blank != NULL && next_blank != blank + 1 && next_blank[1] == '(';
}

/* A prefix or a path may look like that too. The true one is indented, unless a log trims lines. */
static const char *find_number(const char *text)
{
    const char *first = NULL;
    for (const char *hash = strchr(text, '#'); hash != NULL; hash = strchr(hash + 1, '#')) {
        if (!opens_frame(hash)) {
            continue;
        }
        size_t indent = strlen(INDENTATION);
        if ((size_t)(hash - text) >= indent && strncmp(hash - indent, INDENTATION, indent) == 0) {
            return hash;
        }
        first = first != NULL ? first : hash;
    }
    return first;
}

bool frame_line_parse(const char *line, size_t length, struct frame_line *frame)
{
    char *text = copy_of(line, line + length);
    const char *plus = strlen(text) == length ? find_offset(text) : NULL;
    const char *hash = plus != NULL ? find_number(text) : NULL;
    if (hash != NULL) {
        const char *function = strchr(hash, ' ') + 1;
        const char *blank = strchr(function, ' ');
        const char *bracket = strchr(plus, ')');
        *frame = (struct frame_line){.prefix = copy_of(text, hash),
                                     .number = copy_of(hash, function - 1),
                                     .function = copy_of(function, blank),
                                     .module = copy_of(blank + strlen(" ("), plus),
                                     .offset = copy_of(plus + 1, bracket),
                                     .ending = copy_of(bracket + 1, after_colours(bracket + 1))};
    }
    free(text);
    return hash != NULL;
}

void frame_line_free(struct frame_line *frame)
{
    free(frame->prefix);
    free(frame->number);
    free(frame->function);
    free(frame->module);
    free(frame->offset);
    free(frame->ending);
}
