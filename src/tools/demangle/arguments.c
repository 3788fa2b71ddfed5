/* The lists of types and values that templates and functions take. */
#include "tools/demangle/grammar.h"

#include <string.h>

/* The types whose values are written with a suffix, and not with a cast. */
static const struct code number_suffixes[] = {{"i", ""},   {"j", "u"},   {"l", "l"}, {"m", "ul"},
                                              {"x", "ll"}, {"y", "ull"}, {0}};

/* NOLINTBEGIN(misc-no-recursion): the grammar is recursive, and reader_descend bounds it. */

static void read_argument(struct reader *reader);

static bool list_has_ended(const struct reader *reader)
{
    bool is_qualifier = reader_sees(reader, "RO") && reader->at[1] == 'E';
    return *reader->at == '\0' || reader_sees(reader, "E.") || is_qualifier;
}

/* An empty pack says nothing, and gets no comma. */
static void read_list(struct reader *reader)
{
    for (size_t start = reader->length; !list_has_ended(reader);) {
        size_t before = reader->length;
        reader_say(reader, before != start ? ", " : "");
        size_t after_comma = reader->length;
        read_argument(reader);
        reader->length = reader->length == after_comma ? before : reader->length;
    }
}

void read_parameters(struct reader *reader)
{
    reader_say(reader, "(");
    reader_takes(reader, "v");
    read_list(reader);
    reader_say(reader, ")");
}

void read_template_arguments(struct reader *reader)
{
    const char *class_name = reader->class_name;
    reader_expect(reader, "I");
    reader_say(reader, reader_said(reader, '<') ? " <" : "<");
    read_list(reader);
    reader_expect(reader, "E");
    reader_say(reader, reader_said(reader, '>') ? " >" : ">");
    reader->class_name = class_name;
}

static void read_value(struct reader *reader)
{
    if (reader_takes(reader, "_Z")) {
        read_function(reader, WITHOUT_RESULT);
        return;
    }
    static const struct code truths[] = {{"b0", "false"}, {"b1", "true"}, {0}};
    const char *ending = reader_look_up(reader, truths);
    ending = ending != NULL ? ending : reader_look_up(reader, number_suffixes);
    if (ending == NULL) {
        reader_say(reader, "(");
        read_type(reader);
        reader_say(reader, ")");
    }
    reader_say(reader, reader_takes(reader, "n") ? "-" : "");
    const char *digits = reader->at;
    size_t length = strcspn(digits, "E");
    reader->at += length;
    reader_say_bytes(reader, digits, length);
    reader_say(reader, ending != NULL ? ending : "");
}

/* The one expression that is common in the names of functions: the address of another. */
static void read_address(struct reader *reader)
{
    reader_expect(reader, "adL_Z");
    reader_say(reader, "&");
    read_name(reader);
    reader_skip(reader, read_list);
    reader_expect(reader, "E");
}

void read_expansion(struct reader *reader)
{
    const char *pattern = reader->at;
    size_t start = reader->length;
    reader->pack_size = 1;
    reader->pack_index = 0;
    read_type(reader);
    size_t size = reader->is_silent ? 1 : reader->pack_size;
    reader->length = size == 0 ? start : reader->length;
    for (size_t index = 1; index < size; index++) {
        reader->pack_index = index;
        reader_jump(reader, pattern);
        reader_say(reader, ", ");
        read_type(reader);
    }
}

/* A type, a value, or a pack of those. */
static void read_argument(struct reader *reader)
{
    if (!reader_sees(reader, "LXJI")) {
        read_type(reader);
        return;
    }
    if (reader_descend(reader)) {
        if (reader_takes(reader, "L")) {
            read_value(reader);
        } else if (reader_takes(reader, "X")) {
            read_address(reader);
        } else {
            reader->at++;
            read_list(reader);
        }
        reader_expect(reader, "E");
    }
    reader->nesting--;
}

/* Passes up to `most` arguments, and returns how many there were. */
static size_t skip_arguments(struct reader *reader, size_t most)
{
    size_t count = 0;
    for (; count < most && !list_has_ended(reader); count++) {
        reader_skip(reader, read_argument);
    }
    return count;
}

void read_template_parameter(struct reader *reader, const struct suffix *suffix)
{
    reader_expect(reader, "T");
    size_t index = reader_index(reader, 10);
    if (reader->is_silent || reader->arguments == NULL) {
        reader_say(reader, "auto:"); /* a parameter of a generic lambda */
        reader_say_number(reader, index + 1);
        say_suffixes(reader, suffix);
        return;
    }
    const char *rest = reader_jump(reader, reader->arguments + 1);
    skip_arguments(reader, index);
    bool exists = true;
    if (reader_takes(reader, "J") || reader_takes(reader, "I")) {
        const char *pack = reader->at;
        reader->pack_size = skip_arguments(reader, SIZE_MAX);
        exists = reader->pack_index < reader->pack_size;
        reader_jump(reader, pack);
        skip_arguments(reader, reader->pack_index);
    }
    if (reader_sees(reader, "LX")) {
        read_argument(reader);
    } else if (exists) {
        read_suffixed_type(reader, suffix);
    }
    reader_jump(reader, rest);
}

/* NOLINTEND(misc-no-recursion) */
