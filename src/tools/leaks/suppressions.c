#include "tools/leaks/suppressions.h"

#include "base/guarded.h"
#include "base/hash.h"
#include "base/output/file.h"
#include "base/output/report.h"
#include "base/output/text.h"
#include "tools/demangle/demangle.h"
#include "tools/leaks/pattern.h"
#include "tools/symbols/symbol.h"

#include <string.h>
#include <strings.h>

/* Some hundred times the largest in use. Anything larger is another file, named by mistake. */
#define MAX_FILE_SIZE MIB
#define BLANKS " \t\f\v"
#define NO_BREAK_SPACE "\xC2\xA0"

enum { MAX_COMPLAINTS = 20, QUOTED_LENGTH = 60, MAX_NAME_SIZE = 16384, VERDICTS_LOG2 = 15 };

struct verdict {
    code_place place;
    bool is_known;
    bool is_covered;
};

struct workspace {
    char name[MAX_NAME_SIZE];
    struct verdict verdicts[1 << VERDICTS_LOG2];
    struct verdict form_verdicts[FORM_LIMIT];
};

/* Strings, one after the other. */
static struct array patterns = {.item_size = 1};
static struct workspace *workspace;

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
    char *room = array_extend(&patterns, strlen(pattern) + 1);
    if (room == NULL) {
        return error_text(ENOMEM);
    }
    pattern_tighten(memcpy(room, pattern, strlen(pattern) + 1));
    patterns.count -= strlen(pattern) - strlen(room);
    return NULL;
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

void suppressions_read(const char *path)
{
    struct array text = ARRAY_OF(char);
    workspace = guarded_map(sizeof *workspace);
    const char *obstacle = workspace != NULL ? read_text(path, &text) : error_text(ENOMEM);
    if (obstacle != NULL) {
        report_line("cannot read suppressions from %s: %s", path, obstacle);
    } else {
        take_lines(text.items, path);
    }
    array_release(&text);
}

static bool covers_name(char *name)
{
    pattern_tighten(name);
    const char *all = patterns.items;
    for (size_t at = 0; at < patterns.count && *name != '\0'; at += strlen(all + at) + 1) {
        if (pattern_matches(all + at, name)) {
            return true;
        }
    }
    return false;
}

static bool covers_text(const char *text, size_t length)
{
    length = min_size(length, MAX_NAME_SIZE - 1);
    memcpy(workspace->name, text, length);
    workspace->name[length] = '\0';
    return covers_name(workspace->name);
}

static bool covers_function(const char *symbol)
{
    for (enum spelling spelling = SPELL_BARE_NAME; spelling <= SPELL_SIGNATURE; spelling++) {
        demangle(symbol, spelling, workspace->name, MAX_NAME_SIZE);
        if (covers_name(workspace->name)) {
            return true;
        }
    }
    /* The compiler names its variants of a function with a suffix, such as ".cold". */
    return covers_text(symbol, strlen(symbol)) || covers_text(symbol, strcspn(symbol, "."));
}

static bool covers_frame(code_place place)
{
    struct verdict *verdict = &workspace->verdicts[hash_to_bits(place, VERDICTS_LOG2)];
    if (!verdict->is_known || verdict->place != place) {
        const char *module = place_module(place)->path;
        const char *symbol = symbol_at(place);
        bool is_covered =
            covers_text(module, strlen(module)) || (symbol != NULL && covers_function(symbol));
        *verdict = (struct verdict){.place = place, .is_known = true, .is_covered = is_covered};
    }
    return verdict->is_covered;
}

/* Our operators leave no frame, so a pattern is tried on those that the runtime's would have left.
 */
static bool covers_form(enum form form)
{
    if (form == FORM_MALLOC) {
        return false;
    }
    struct verdict *verdict = &workspace->form_verdicts[form];
    for (; !verdict->is_known && form != FORM_MALLOC; form = form_base(form)) {
        verdict->is_covered |= covers_function(form_symbols[form]);
    }
    verdict->is_known = true;
    return verdict->is_covered;
}

bool suppressions_cover(const struct stack *stack)
{
    if (patterns.count != 0 && covers_form(stack->form)) {
        return true;
    }
    for (size_t i = 0; i < stack->depth && patterns.count != 0; i++) {
        if (covers_frame(stack->calls[i])) {
            return true;
        }
    }
    return false;
}
