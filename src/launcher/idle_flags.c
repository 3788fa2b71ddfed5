/* Warns of a flag that only adjusts a mode which is off, so that an unchecked run does not look
 * clean. */
#include "base/options/option_table.h"
#include "launcher/launcher.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_MODES = 4 };

/* Any one of the modes gives the flag an effect. */
static struct dependency {
    const char *flag;
    const char *modes[MOST_MODES + 1];
    bool is_given;
} dependencies[] = {
    {.flag = "--guard-side", {"--guard"}},
    {.flag = "--mismatches", {"--debug", "--guard"}},
    {.flag = "--leaks-in", {"--leaks"}},
    {.flag = "--leaks-shown", {"--leaks"}},
    {.flag = "--suppressions", {"--leaks"}},
    {.flag = "--profile-at", {"--profile"}},
    {.flag = "--dump-signal", {"--stats", "--leaks", "--profile"}},
    {.flag = "--dump-every", {"--stats", "--leaks", "--profile"}},
    {.flag = "--stack-depth", {"--debug", "--guard", "--leaks", "--profile"}},
};

void note_flag(const char *flag)
{
    for (size_t i = 0; i < COUNT_OF(dependencies); i++) {
        dependencies[i].is_given |= strcmp(flag, dependencies[i].flag) == 0;
    }
}

/* By a flag, or by a variable that the launcher was given. Every mode is 0 or NULL when it is off.
 */
static bool is_on(const char *mode)
{
    const struct option *option = option_of(mode);
    char *variable = variable_of(option);
    const char *text = getenv(variable);
    free(variable);
    struct options parsed = {0};
    size_t value = 0;
    if (text != NULL && *text != '\0' && option_set(option, text, &parsed)) {
        memcpy(&value, (const char *)&parsed + option->field, sizeof value);
    }
    return value != 0;
}

static bool is_any_on(const char *const *modes)
{
    while (*modes != NULL && !is_on(*modes)) {
        modes++;
    }
    return *modes != NULL;
}

/* "--a, --b or --c". The caller frees it. */
static char *list_of(const char *const *modes)
{
    char *list = text_of("%s", *modes);
    while (*++modes != NULL) {
        char *longer = text_of("%s%s%s", list, modes[1] != NULL ? ", " : " or ", *modes);
        free(list);
        list = longer;
    }
    return list;
}

void warn_about_idle_flags(void)
{
    for (size_t i = 0; i < COUNT_OF(dependencies); i++) {
        const struct dependency *dependency = &dependencies[i];
        if (dependency->is_given && !is_any_on(dependency->modes)) {
            char *modes = list_of(dependency->modes);
            warn_user("%s turns nothing on by itself; add %s", dependency->flag, modes);
            free(modes);
        }
    }
}
