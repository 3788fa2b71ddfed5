#include "base/options/options.h"

#include "base/options/glibc_settings.h"
#include "base/options/option_table.h"
#include "base/output/report.h"

#include <string.h>

struct options options = {
    .retain = RETAIN_AUTO,
    .limit = SIZE_MAX,
    .leaks_shown = SIZE_MAX,
    .stack_depth = 12, /* as in valgrind; each frame adds to the cost of every call */
    .mapping_threshold = MAPPING_THRESHOLD,
    .max_mappings = SIZE_MAX,
    .max_arenas = SIZE_MAX,
    .top_pad = 128 * KIB, /* as in glibc */
};

/* How much of a name or value can be quoted without breaking the message's one line. */
static int quotable_length(const char *text, const char *stops)
{
    return (int)min_size(strcspn(text, stops), 60);
}

static void report_unknown(const char *entry)
{
    struct printer printer;
    report_begin(&printer);
    print(&printer, "mymalloc: ignoring unknown option %.*s; the options are",
          quotable_length(entry, "=\r\n"), entry);
    for (const struct option *option = option_table; option->name != NULL; option++) {
        print(&printer, " " OPTION_PREFIX "%s%s", option->name,
              option[1].name != NULL ? "," : "\n");
    }
    print_flush(&printer);
}

static void report_refused(const struct option *option, const char *text)
{
    int shown = quotable_length(text, "\r\n");
    report_line("ignoring " OPTION_PREFIX "%s=\"%.*s%s\"; it takes %s", option->name, shown, text,
                text[shown] != '\0' ? "..." : "", option_accepts(option));
}

static const struct option *find_option(const char *name, size_t length)
{
    for (const struct option *option = option_table; option->name != NULL; option++) {
        if (strlen(option->name) == length && strncmp(name, option->name, length) == 0) {
            return option;
        }
    }
    return NULL;
}

static void apply(struct options *into, const char *entry)
{
    const char *name = entry + strlen(OPTION_PREFIX);
    size_t length = strcspn(name, "=");
    const char *text = name + length + (name[length] == '=');
    if (*text == '\0') {
        return; /* as good as unset */
    }
    const struct option *option = find_option(name, length);
    if (option == NULL) {
        report_unknown(entry);
    } else if (!option_set(option, text, into)) {
        report_refused(option, text);
    } else if (option->kind == OPTION_RETAIN) {
        STORE(into->retain_is_threshold, false);
    } else if (option->kind == OPTION_FRAMES) {
        into->stack_depth_is_set = true;
    }
}

void options_read(struct options *into, char *const *environment)
{
    if (environment == NULL) {
        return;
    }
    glibc_settings_read(into, environment);
    for (; *environment != NULL; environment++) {
        if (strncmp(*environment, OPTION_PREFIX, strlen(OPTION_PREFIX)) == 0) {
            apply(into, *environment);
        }
    }
}
