#include "tools/leaks/suppression_lists.h"

#include "base/options/options.h"
#include "base/output/file.h"
#include "base/output/report.h"
#include "base/output/text.h"
#include "base/probe.h"
#include "tools/debug/lane.h"
#include "tools/leaks/suppressions.h"
#include "tools/symbols/functions.h"

#include <errno.h>
#include <limits.h>
#include <string.h>
#include <strings.h>

/* Some hundred times the largest in use. Anything larger is another file, named by mistake. */
#define MAX_FILE_SIZE MIB
#define BLANKS " \t\f\v"
#define NO_BREAK_SPACE "\xC2\xA0"
#define BUILT_IN_NAME "__lsan_default_suppressions"

enum { MAX_COMPLAINTS = 20, QUOTED_LENGTH = 60 };

/* LeakSanitizer's, so that a pattern which was written for it finds the frame that it names. */
enum { DEPTH_WITH_SUPPRESSIONS = 30 };

struct built_in {
    const char *(*function)(void);
    /* These are set with every lane held. */
    const char *answer;
    _Atomic bool is_taken;
};

static struct array built_ins = {.item_size = sizeof(struct built_in)};

static void append(char byte, void *text)
{
    array_push(text, &byte);
}

/* Fills an array of char with a string. Returns what went wrong, or NULL. */
static const char *read_text(const char *path, struct array *text)
{
    struct array bytes = ARRAY_OF(char);
    int error = file_read_stream(path, MAX_FILE_SIZE, &bytes);
    struct decoder decoder = {.put = append, .context = text};
    decoder_feed(&decoder, bytes.items, error == 0 ? bytes.count : 0);
    decoder_finish(&decoder);
    append('\0', text);
    array_release(&bytes);
    if (error != 0 || text->incomplete) {
        return error == EFBIG ? "it is larger than 1 MiB" : error_text(error != 0 ? error : ENOMEM);
    }
    return strlen(text->items) != text->count - 1 ? "it is not text in UTF-8 or UTF-16" : NULL;
}

/* Cuts off a comment and the blanks at both ends. A "#" within a word is a lambda's number. */
static char *trim(char *line)
{
    for (char *at = line; (at = strstr(at, NO_BREAK_SPACE)) != NULL;) {
        memset(at, ' ', strlen(NO_BREAK_SPACE));
    }
    line += strspn(line, BLANKS);
    char *end = line;
    for (char *at = line; *at != '\0' && (*at != '#' || (at != line && at == end)); at++) {
        end = strchr(BLANKS, *at) == NULL ? at + 1 : end;
    }
    *end = '\0';
    return line;
}

/* Returns what is wrong with a trimmed line, or NULL. */
static const char *take_line(const char *line)
{
    const char *colon =
        strncasecmp(line, "leak", 4) == 0 ? line + 4 + strspn(line + 4, BLANKS) : "";
    if (*colon != ':') {
        return "it is not of the form leak:PATTERN";
    }
    const char *pattern = colon + 1 + strspn(colon + 1, BLANKS);
    if (*pattern == '\0') {
        return "its pattern is empty";
    }
    return suppressions_add(pattern) ? NULL : error_text(ENOMEM);
}

static void take_lines(char *text, const char *path)
{
    size_t complaints = 0;
    for (size_t number = 1; text != NULL; number++) {
        const char *line = trim(strsep(&text, "\n"));
        const char *mistake = *line != '\0' ? take_line(line) : NULL;
        if (mistake != NULL && ++complaints <= MAX_COMPLAINTS) {
            report_line("ignoring line %zu of %s, \"%.*s\": %s", number, path, QUOTED_LENGTH, line,
                        mistake);
        }
    }
    if (complaints > MAX_COMPLAINTS) {
        report_line("ignoring %zu more lines of %s", complaints - MAX_COMPLAINTS, path);
    }
}

static void read_file(const char *path)
{
    struct array text = ARRAY_OF(char);
    const char *obstacle = read_text(path, &text);
    if (obstacle != NULL) {
        report_line("cannot read suppressions from %s: %s", path, obstacle);
    } else {
        take_lines(text.items, path);
    }
    array_release(&text);
}

/*
 * Ends the list's first path, and returns the rest or NULL. A path may hold colons too, so it is
 * the longest start of the list that exists, or else what comes before the first colon.
 */
static char *cut_first_path(char *list)
{
    struct stat status;
    size_t first = strcspn(list, ":");
    for (size_t end = strnlen(list, PATH_MAX); end > first; end--) {
        char held = list[end];
        if (held == ':' || held == '\0') {
            list[end] = '\0';
            if (path_status(list, &status)) {
                return list + end + (held == ':');
            }
            list[end] = held;
        }
    }
    strsep(&list, ":");
    return list;
}

/* A copy in an array of char; or NULL, after a message. */
static char *copy_of(const char *text, struct array *copy)
{
    for (const char *at = text; *at != '\0'; at++) {
        append(*at, copy);
    }
    append('\0', copy);
    if (copy->incomplete) {
        report_line("cannot read suppressions: %s", error_text(ENOMEM));
    }
    return copy->incomplete ? NULL : copy->items;
}

static void read_files(const char *names)
{
    struct array copy = ARRAY_OF(char);
    for (char *rest = copy_of(names, &copy); rest != NULL && *rest != '\0';) {
        char *path = rest;
        rest = cut_first_path(path);
        if (*path != '\0') {
            read_file(path);
        }
    }
    array_release(&copy);
}

static void note_if_built_in(const struct function *function, void *offset)
{
    if (strcmp(function->name, BUILT_IN_NAME) == 0) {
        *(uintptr_t *)offset = function->code.start;
    }
}

/* A program seldom exports the function, so it is looked for in the files. */
static void find_built_ins(void)
{
    for (unsigned number = 1; number < module_count(); number++) {
        const struct module *module = module_numbered(number);
        uintptr_t offset = 0;
        functions_visit(module, note_if_built_in, &offset);
        if (offset != 0) {
            struct built_in built_in = {.function = (const char *(*)(void))(module->bias + offset)};
            array_push(&built_ins, &built_in);
        }
    }
}

void suppression_lists_start(void)
{
    if (options.suppressions != NULL) {
        read_files(options.suppressions);
    }
    find_built_ins();
    if ((options.suppressions != NULL || built_ins.count != 0) && !options.stack_depth_is_set) {
        options.stack_depth = DEPTH_WITH_SUPPRESSIONS;
    }
}

/* Another thread that begins a scan may be asking too. */
static void ask(struct built_in *built_in)
{
    const char *answer = built_in->function();
    struct array copy = ARRAY_OF(char);
    /* At exit, a destructor may have freed it. */
    char *text = probe_readable(range_at(answer, 1)) ? copy_of(answer, &copy) : NULL;
    for (char *at = text; at != NULL && (at = strchr(at, '\r')) != NULL; at++) {
        *at = at[1] == '\n' ? ' ' : '\n';
    }
    lanes_lock_all();
    if (!built_in->is_taken) {
        take_lines(text, BUILT_IN_NAME);
        built_in->answer = answer;
        built_in->is_taken = true;
    }
    lanes_unlock_all();
    array_release(&copy);
}

void suppression_lists_ask_program(void)
{
    for (size_t i = 0; i < built_ins.count; i++) {
        struct built_in *built_in = (struct built_in *)built_ins.items + i;
        if (!built_in->is_taken) {
            ask(built_in);
        }
    }
}

void suppression_lists_add_roots(struct array *words)
{
    for (size_t i = 0; i < built_ins.count; i++) {
        array_push(words, &((const struct built_in *)built_ins.items)[i].answer);
    }
}
