#include "base/options/parse.h"

#include <signal.h>
#include <string.h>
#include <strings.h>

#define DIGITS "0123456789"

struct unit {
    const char *names;
    size_t worth;
};

/* Each list ends with a unit that is worth nothing. */
static const struct unit no_units[] = {{"", 1}, {0}};
static const struct unit size_units[] = {
    {"|B", 1},
    {"K|KB|Ki|KiB", KIB},
    {"M|MB|Mi|MiB", MIB},
    {"G|GB|Gi|GiB", (size_t)1 << 30},
    {"T|TB|Ti|TiB", (size_t)1 << 40},
    {0},
};
static const struct unit time_units[] = {
    {"ms", 1}, {"|s|sec", 1000}, {"m|min", 60000}, {"h", 3600000}, {"d", 86400000}, {0},
};

bool parse_word(const char *text, const char *words, size_t *position)
{
    for (size_t passed = 0;; passed++) {
        size_t length = strcspn(words, "|");
        if (strlen(text) == length && strncasecmp(text, words, length) == 0) {
            *position = passed;
            return true;
        }
        if (words[length] == '\0') {
            return false;
        }
        words += length + 1;
    }
}

static bool is_one_of(const char *text, const char *words)
{
    size_t position = 0;
    return parse_word(text, words, &position);
}

bool means_on(const char *text)
{
    return is_one_of(text, "1|true|yes|on");
}

bool means_off(const char *text)
{
    return is_one_of(text, "0|false|no|off");
}

/* What the unit of this name is worth, or 0 if there is none. */
static size_t worth_of(const char *name, const struct unit *units)
{
    while (units->worth != 0 && !is_one_of(name, units->names)) {
        units++;
    }
    return units->worth;
}

/* The share of `worth` that these digits mean after a decimal point, rounded down. */
static size_t fraction_of(size_t worth, const char *digits, size_t count)
{
    size_t share = 0;
    while (count-- > 0) {
        share = (share + worth * (size_t)(digits[count] - '0')) / 10;
    }
    return share;
}

/* A number and a unit. The smallest unit has no fractions. */
static bool parse_amount(const char *text, const struct unit *units, size_t *result)
{
    size_t whole_digits = strspn(text, DIGITS);
    const char *fraction = text + whole_digits + (text[whole_digits] == '.');
    size_t fraction_digits = strspn(fraction, DIGITS);
    const char *rest = fraction + fraction_digits;
    size_t worth = worth_of(rest + strspn(rest, " "), units);
    if (whole_digits + fraction_digits == 0 || worth == 0 || (worth == 1 && fraction_digits != 0)) {
        return false;
    }
    size_t whole = 0;
    for (size_t i = 0; i < whole_digits; i++) {
        if (__builtin_mul_overflow(whole, 10, &whole) ||
            __builtin_add_overflow(whole, text[i] - '0', &whole)) {
            return false;
        }
    }
    if (whole > PTRDIFF_MAX / worth) {
        return false;
    }
    *result = whole * worth + fraction_of(worth, fraction, fraction_digits);
    return true;
}

bool parse_count(const char *text, size_t *count)
{
    return parse_amount(text, no_units, count);
}

bool parse_size(const char *text, size_t *bytes)
{
    return parse_amount(text, size_units, bytes);
}

bool parse_duration(const char *text, size_t *milliseconds)
{
    return parse_amount(text, time_units, milliseconds);
}

/* What follows the prefix, or NULL if the text does not begin with it. */
static const char *after(const char *text, const char *prefix)
{
    return strncasecmp(text, prefix, strlen(prefix)) == 0 ? text + strlen(prefix) : NULL;
}

/* Whether the name is `base`, alone or with this sign and a number, as a real-time signal's is. */
static bool is_offset_from(const char *name, const char *base, char sign, int offset)
{
    const char *rest = after(name, base);
    size_t written = 0;
    return rest != NULL && (*rest == '\0' || (*rest == sign && parse_count(rest + 1, &written))) &&
           written == (size_t)offset;
}

static bool is_name_of(const char *name, int signal)
{
    if (signal >= SIGRTMIN) {
        return is_offset_from(name, "RTMIN", '+', signal - SIGRTMIN) ||
               is_offset_from(name, "RTMAX", '-', SIGRTMAX - signal);
    }
    return strcasecmp(name, sigabbrev_np(signal)) == 0;
}

bool parse_signal(const char *text, size_t *number)
{
    const char *name = after(text, "SIG") != NULL ? after(text, "SIG") : text;
    size_t written = 0;
    parse_count(text, &written);
    for (int signal = 1; signal <= SIGRTMAX; signal++) {
        bool is_glibcs_own = signal < SIGRTMIN && sigabbrev_np(signal) == NULL;
        if (!is_glibcs_own && (written == (size_t)signal || is_name_of(name, signal))) {
            *number = (size_t)signal;
            return true;
        }
    }
    return false;
}
