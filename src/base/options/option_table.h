/*
 * The one list of options, from which come the variables, the launcher's flags and its help. To add
 * an option, give it a field in `struct options` and a row in the table. Owns no state.
 */
#pragma once

#include "base/options/options.h"

#define OPTION_PREFIX "MYMALLOC_"

enum option_kind {
    OPTION_SWITCH, /* a word of its form, of which the first means off, and the second on */
    OPTION_RATE,   /* a switch that also takes a size */
    OPTION_CHOICE, /* a word of its form */
    OPTION_POLICY, /* auto, never or always */
    OPTION_LIMIT,
    OPTION_RETAIN,
    OPTION_CALLS,
    OPTION_FRAMES,
    OPTION_GROUPS,
    OPTION_PROCESS,
    OPTION_PERIOD,
    OPTION_SIGNAL,
    OPTION_INPUT, /* a file to read */
    OPTION_FILE,  /* one to write */
    OPTION_LOG,   /* a file, or standard error */
};

struct option {
    const char *name; /* of the variable, without the prefix */
    const char *form;
    enum option_kind kind;
    size_t field; /* the offset of a `const char *` for a file, and otherwise of a `size_t` */
    const char *summary;
};

/* Ends with a row that has no name. */
extern HIDDEN const struct option option_table[];

/* Stores a value, or returns false and changes nothing. A file's name is not copied. */
bool option_set(const struct option *option, const char *text, struct options *into);

/* The words that complete "it takes". */
const char *option_accepts(const struct option *option);

/* Whether this value is the name of a file, rather than a word such as "off". */
bool option_names_file(const struct option *option, const char *text);
