#include "base/options/glibc_settings.h"

#include <limits.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

/* glibc's bound on M_MXFAST, which is the one value that it checks. */
enum { MAX_FAST_SIZE = 160 };

/* More than any system grants at once, and far from overflowing a sum. */
#define MAX_TOP_PAD ((size_t)1 << 40)

/* A tunable for which mallopt has no parameter. */
enum { HUGETLB = INT_MIN };

struct setting {
    const char *variable; /* or NULL */
    const char *tunable;
    int parameter;
    long least;
    long most;
};

static const struct setting settings[] = {
    {"MALLOC_ARENA_MAX", "glibc.malloc.arena_max", M_ARENA_MAX, 1, LONG_MAX},
    {"MALLOC_MMAP_MAX_", "glibc.malloc.mmap_max", M_MMAP_MAX, 0, INT_MAX},
    {"MALLOC_MMAP_THRESHOLD_", "glibc.malloc.mmap_threshold", M_MMAP_THRESHOLD, LONG_MIN, LONG_MAX},
    {"MALLOC_PERTURB_", "glibc.malloc.perturb", M_PERTURB, 0, UCHAR_MAX},
    {"MALLOC_TOP_PAD_", "glibc.malloc.top_pad", M_TOP_PAD, 0, LONG_MAX},
    {"MALLOC_TRIM_THRESHOLD_", "glibc.malloc.trim_threshold", M_TRIM_THRESHOLD, LONG_MIN, LONG_MAX},
    {NULL, "glibc.malloc.hugetlb", HUGETLB, 0, LONG_MAX},
};

static size_t threshold_of(long value)
{
    return value < 0 ? THRESHOLD_NEVER : (size_t)value;
}

bool glibc_setting_apply(struct options *into, int parameter, long value)
{
    if (parameter == M_TRIM_THRESHOLD) {
        STORE(into->retain, threshold_of(value));
        STORE(into->retain_is_threshold, true);
    } else if (parameter == M_MMAP_THRESHOLD) {
        STORE(into->mapping_threshold, threshold_of(value));
        STORE(into->mapping_threshold_is_set, true);
    } else if (parameter == M_MMAP_MAX) {
        STORE(into->max_mappings, value < 0 ? 0 : (size_t)value);
    } else if (parameter == M_TOP_PAD && value >= 0) {
        STORE(into->top_pad, min_size((size_t)value, MAX_TOP_PAD));
    } else if (parameter == M_ARENA_MAX && value >= 0) {
        STORE(into->max_arenas, value == 0 ? SIZE_MAX : (size_t)value);
    } else if (parameter == M_PERTURB) {
        STORE(into->perturb, (int)value);
    }
    return parameter != M_MXFAST || (value >= 0 && value <= MAX_FAST_SIZE);
}

/* What follows "name=" at the start of the text, or NULL. */
static const char *value_of(const char *text, const char *name)
{
    size_t length = strlen(name);
    return strncmp(text, name, length) == 0 && text[length] == '=' ? text + length + 1 : NULL;
}

/* The text is NULL, or should be a number as C writes it, up to its end or the next tunable. */
static void apply_text(struct options *into, const struct setting *setting, const char *text)
{
    if (text == NULL) {
        return;
    }
    char *end = NULL;
    long value = strtol(text, &end, 0);
    if (end == text || (*end != '\0' && *end != ':') || value < setting->least ||
        value > setting->most) {
        return;
    }
    if (setting->parameter == HUGETLB) {
        into->huge_pages = value == 0 ? HUGE_PAGES_NEVER : HUGE_PAGES_ALWAYS;
    } else {
        glibc_setting_apply(into, setting->parameter, value);
    }
}

static void read_variable(struct options *into, const char *entry)
{
    for (size_t i = 0; i < COUNT_OF(settings) && settings[i].variable != NULL; i++) {
        apply_text(into, &settings[i], value_of(entry, settings[i].variable));
    }
}

/* "name=value:name=value" */
static void read_tunables(struct options *into, const char *list)
{
    for (const char *at = list; *at != '\0'; at += strspn(at, ":")) {
        for (size_t i = 0; i < COUNT_OF(settings); i++) {
            apply_text(into, &settings[i], value_of(at, settings[i].tunable));
        }
        at += strcspn(at, ":");
    }
}

void glibc_settings_read(struct options *into, char *const *environment)
{
    const char *tunables = NULL;
    for (; *environment != NULL; environment++) {
        /* Every process pays for this loop, so most entries get only a glance. */
        if (**environment == 'M') {
            read_variable(into, *environment);
        } else if (**environment == 'G' && tunables == NULL) {
            tunables = value_of(*environment, "GLIBC_TUNABLES");
        }
    }
    if (tunables != NULL) {
        read_tunables(into, tunables);
    }
}
