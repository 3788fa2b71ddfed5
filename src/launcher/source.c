#include "launcher/source.h"

#include "launcher/launcher.h"
#include "launcher/memo.h"
#include "launcher/printable.h"
#include "launcher/tool.h"

#include <stdlib.h>
#include <string.h>

/* Each takes a process and a descriptor. With more modules than this, they take turns. */
enum { MAX_READERS = 64 };

#define NO_CODE "0xffffffffffffffff"

/* An addr2line, and the module that it has open. */
struct reader {
    const struct binary *binary;
    struct tool tool;
};

static struct reader readers[MAX_READERS];
static size_t readers_started;
static bool is_unavailable;

static struct tool *reader_of(const struct binary *binary)
{
    for (size_t i = 0; i < MAX_READERS; i++) {
        if (readers[i].binary == binary) {
            return &readers[i].tool;
        }
    }
    struct reader *reader = &readers[readers_started++ % MAX_READERS];
    tool_stop(&reader->tool);
    reader->binary = binary;
    char *option = text_of("--exe=%s", binary->path);
    int error = tool_start(&reader->tool,
                           (char *[]){"addr2line", "--addresses", "--functions", "--demangle",
                                      "--inlines", "--pretty-print", option, NULL});
    free(option);
    if (error != 0) {
        is_unavailable = true;
        warn_user("no source lines, since addr2line (from binutils) cannot be run: %s",
                  strerror(error));
    }
    return &reader->tool;
}

static bool has_line(const char *place)
{
    return strstr(place, "??:") == NULL && strstr(place, ":?") == NULL;
}

/* It takes the source over. A line that is not about inlining is the rest of a name. */
static char *add_line(char *source, const char *line)
{
    static const char inlined[] = " (inlined by) ";
    bool is_own_line = strncmp(line, inlined, strlen(inlined)) == 0;
    char *text = printable(line);
    char *longer = text_of("%s%s%s", source, is_own_line ? "\n" : "\\x0a", text);
    free(text);
    free(source);
    return longer;
}

/*
 * An answer is "ADDRESS: PLACE" and any number of further lines. So a second question follows,
 * about an address where there is no code, and its one line marks the end.
 */
static char *ask_addr2line(struct tool *tool, uintptr_t offset)
{
    char *questions = text_of("0x%lx\n" NO_CODE "\n", offset);
    tool_ask(tool, questions);
    free(questions);
    const char *line = tool_answer(tool);
    char *place = NULL;
    if (line == NULL || strtoul(line, &place, 16) != offset || strncmp(place, ": ", 2) != 0) {
        tool_stop(tool); /* none of its later answers could be trusted */
        return NULL;
    }
    char *source = printable(place + 2);
    while ((line = tool_answer(tool)) != NULL && strncmp(line, NO_CODE, strlen(NO_CODE)) != 0) {
        source = add_line(source, line);
    }
    char *first = text_of("%.*s", (int)strcspn(source, "\n"), source);
    if (!has_line(first)) {
        free(source);
        source = NULL;
    }
    free(first);
    return source;
}

const char *source_of(const struct binary *binary, uintptr_t offset)
{
    static void *memos;
    struct memo *memo = memo_of(&memos, text_of("%lx %p", offset, (const void *)binary));
    if (!memo->is_answered && !is_unavailable) {
        memo->answer = ask_addr2line(reader_of(binary), offset);
    }
    memo->is_answered = true;
    return memo->answer;
}

void print_source(const char *prefix, const char *number, const char *source, const char *ending)
{
    for (; *source != '\0'; source++) {
        if (*source == '\n') {
            printf("%s\n%s%*s", ending, prefix, (int)strlen(number), "");
        } else {
            putchar(*source);
        }
    }
}

void sources_close(void)
{
    for (size_t i = 0; i < MAX_READERS; i++) {
        tool_stop(&readers[i].tool);
    }
}
