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

static bool is_offset(const char *plus)
{
    size_t digits = strspn(plus + strlen("+0x"), DIGITS "abcdef");
    return digits != 0 && digits <= MAX_OFFSET_DIGITS && plus[strlen("+0x") + digits] == ')';
}

/* The + of the text's last "+0xoffset)", or NULL. */
static const char *find_offset(const char *text)
{
    const char *last = NULL;
    for (const char *plus = text; (plus = strstr(plus, "+0x")) != NULL; plus++) {
        last = is_offset(plus) ? plus : last;
    }
    return last;
}

static const char *end_before_blanks(const char *text)
{
    const char *end = text + strlen(text);
    while (end != text && strchr(BLANKS, end[-1]) != NULL) {
        end--;
    }
    return end;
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
    const char *hash = strlen(text) == length ? find_number(text) : NULL;
    const char *function = hash != NULL ? strchr(hash, ' ') + 1 : NULL;
    const char *blank = hash != NULL ? strchr(function, ' ') : NULL;
    const char *plus = hash != NULL ? find_offset(blank) : NULL;
    if (plus != NULL) {
        const char *bracket = strchr(plus, ')');
        *frame =
            (struct frame_line){.prefix = copy_of(text, hash),
                                .number = copy_of(hash, function - 1),
                                .function = copy_of(function, blank),
                                .module = copy_of(blank + strlen(" ("), plus),
                                .offset = copy_of(plus + 1, bracket),
                                .ending = copy_of(bracket + 1, end_before_blanks(bracket + 1))};
    }
    free(text);
    return plus != NULL;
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
