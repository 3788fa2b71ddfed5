#include "tools/debug/mode.h"

#include "api/dispatch.h"
#include "tools/modes/modes.h"

#include <string.h>

void set_option(const char *entry)
{
    options_read(&options, (char *const[]){(char *)entry, NULL});
}

void start_with(const char *entry)
{
    set_option(entry);
    modes_start();
    dispatch_update_limits();
}

static const char *const *child_settings;
static void (*child_body)(void);

static void start_and_run(void)
{
    for (; child_settings[1] != NULL; child_settings++) {
        set_option(*child_settings);
    }
    start_with(*child_settings);
    child_body();
}

const char *assert_dies(int signal, const char *const *settings, void (*body)(void),
                        const char *const *parts)
{
    child_settings = settings;
    child_body = body;
    const struct outcome *outcome = run_in_child(start_and_run);
    if (outcome->signal != signal || outcome->exit_status != 0) {
        fail_msg("signal %d and status %d after:\n%s", outcome->signal, outcome->exit_status,
                 outcome->output);
    }
    const char *rest = outcome->output;
    for (; *parts != NULL && rest != NULL; parts++) {
        rest = strstr(rest, *parts);
    }
    if (rest == NULL) {
        fail_msg("wanted \"%s\" in:\n%s", parts[-1], outcome->output);
    }
    return outcome->output;
}

const char *assert_passes_with(const char *const *settings, void (*body)(void))
{
    return ASSERT_DIES(0, settings, body, "");
}

char *opaque(void *pointer)
{
    return pointer;
}
