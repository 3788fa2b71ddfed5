/* Copies a report line by line, and rewrites those that are frames. */
#include "base/output/text.h"
#include "launcher/launcher.h"
#include "launcher/source.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* No frame is longer. A longer line is copied in parts. */
#define MAX_LINE_LENGTH MIB
#define BLANKS " \t"

/* The parts of "    #N function (module+0xoffset)". */
struct frame {
    const char *number; /* with its indentation */
    const char *function;
    const char *module;
    const char *offset;
};

struct line {
    char text[MAX_LINE_LENGTH + 1];
    size_t length;
};

/* Ends the string before `separator`, and returns what follows; or NULL if that is not at `at`. */
static char *cut_at(char *at, const char *separator)
{
    if (at == NULL || strncmp(at, separator, strlen(separator)) != 0) {
        return NULL;
    }
    *at = '\0';
    return at + strlen(separator);
}

/* What follows a run of these characters, or NULL if there is none at `at`. */
static char *after_run(char *at, const char *characters)
{
    return at != NULL && strspn(at, characters) != 0 ? at + strspn(at, characters) : NULL;
}

/* Cuts the text into its parts, if it is a frame. */
static bool parse_frame(char *text, struct frame *frame)
{
    char *hash = text + strspn(text, BLANKS);
    char *function = cut_at(hash[0] == '#' ? after_run(hash + 1, "0123456789") : NULL, " ");
    char *module = function != NULL ? cut_at(strchr(function, ' '), " (") : NULL;
    char *offset = module != NULL ? cut_at(strrchr(module, '+'), "+") : NULL;
    if (offset == NULL || strncmp(offset, "0x", 2) != 0) {
        return false;
    }
    const char *rest = cut_at(after_run(offset + 2, "0123456789abcdef"), ")");
    *frame = (struct frame){text, function, module, offset};
    return rest != NULL && rest[strspn(rest, BLANKS)] == '\0' &&
           strlen(offset) <= strlen("0x0123456789abcdef");
}

static void print_frame(const struct frame *frame)
{
    const char *source = source_of(frame->module, frame->offset);
    printf("%s ", frame->number);
    if (source == NULL) {
        printf("%s (%s+%s)", demangled(frame->function), frame->module, frame->offset);
        return;
    }
    for (; *source != '\0'; source++) {
        putchar(*source);
        if (*source == '\n') {
            printf("%*s", (int)strlen(frame->number), "");
        }
    }
}

static void print_line(struct line *line)
{
    line->text[line->length] = '\0';
    char *copy = text_of("%s", line->text);
    struct frame frame;
    if (strlen(copy) == line->length && parse_frame(copy, &frame)) {
        print_frame(&frame);
    } else {
        fwrite(line->text, 1, line->length, stdout);
    }
    free(copy);
    line->length = 0;
}

static void take_byte(char byte, void *context)
{
    struct line *line = context;
    if (byte == '\n' || line->length == MAX_LINE_LENGTH) {
        print_line(line);
    }
    if (byte == '\n') {
        putchar('\n');
    } else {
        line->text[line->length++] = byte;
    }
}

void symbolize(int report)
{
    static struct line line;
    struct decoder decoder = {.put = take_byte, .context = &line};
    char bytes[BUFSIZ];
    /* All that has arrived is shown before each wait for more. */
    for (ssize_t size; fflush(stdout) == 0 && (size = read(report, bytes, sizeof bytes)) != 0;) {
        if (size < 0) {
            fail("cannot read the report: %s", strerror(errno));
        }
        decoder_feed(&decoder, bytes, (size_t)size);
    }
    decoder_finish(&decoder);
    print_line(&line);
    sources_close();
}
