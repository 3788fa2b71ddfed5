/* Names. */
#include "tools/demangle/grammar.h"

#include <string.h>

#define DIGITS "0123456789"

static const struct code operators[] = {
    {"nw", " new"},
    {"na", " new[]"},
    {"dl", " delete"},
    {"da", " delete[]"},
    {"ps", "+"},
    {"ng", "-"},
    {"ad", "&"},
    {"de", "*"},
    {"co", "~"},
    {"pl", "+"},
    {"mi", "-"},
    {"ml", "*"},
    {"dv", "/"},
    {"rm", "%"},
    {"an", "&"},
    {"or", "|"},
    {"eo", "^"},
    {"aS", "="},
    {"pL", "+="},
    {"mI", "-="},
    {"mL", "*="},
    {"dV", "/="},
    {"rM", "%="},
    {"aN", "&="},
    {"oR", "|="},
    {"eO", "^="},
    {"ls", "<<"},
    {"rs", ">>"},
    {"lS", "<<="},
    {"rS", ">>="},
    {"eq", "=="},
    {"ne", "!="},
    {"lt", "<"},
    {"gt", ">"},
    {"le", "<="},
    {"ge", ">="},
    {"ss", "<=>"},
    {"nt", "!"},
    {"aa", "&&"},
    {"oo", "||"},
    {"pp", "++"},
    {"mm", "--"},
    {"cm", ","},
    {"pm", "->*"},
    {"pt", "->"},
    {"cl", "()"},
    {"aw", " co_await"},
    {"ix", "[]"},
    {0},
};

/* NOLINTBEGIN(misc-no-recursion): the grammar is recursive, and reader_descend bounds it. */

static void read_identifier(struct reader *reader)
{
    size_t length = reader_number(reader);
    const char *identifier = reader->at;
    if (length == 0 || strnlen(identifier, length) < length) {
        reader_fail(reader);
    } else if (reader_takes(reader, "_GLOBAL__N")) {
        reader_say(reader, "(anonymous namespace)");
    } else {
        reader_say_bytes(reader, identifier, length);
    }
    reader_jump(reader, identifier + (reader->has_failed ? 0 : length));
}

static void read_constructor(struct reader *reader)
{
    reader_say(reader, *reader->at++ == 'D' ? "~" : "");
    bool is_inherited = reader_takes(reader, "I");
    reader_number(reader);
    if (!reader->is_silent) {
        const char *rest = reader_jump(reader, reader->class_name);
        read_identifier(reader);
        reader_jump(reader, rest);
    }
    if (is_inherited) {
        reader_skip(reader, read_type);
    }
}

static void read_unnamed_type(struct reader *reader)
{
    if (reader_takes(reader, "Ul")) {
        const char *arguments = reader->arguments;
        reader->arguments = NULL;
        reader_say(reader, "{lambda");
        read_parameters(reader);
        reader_expect(reader, "E");
        reader->arguments = arguments;
    } else {
        reader_expect(reader, "Ut");
        reader_say(reader, "{unnamed type");
    }
    reader_say(reader, "#");
    reader_say_number(reader, reader_index(reader, 10) + 1);
    reader_say(reader, "}");
}

/* Returns whether it converts to a type. */
static bool read_operator(struct reader *reader)
{
    const char *sign = reader_look_up(reader, operators);
    reader_say(reader, "operator");
    if (sign != NULL) {
        reader_say(reader, sign);
        return false;
    }
    if (reader_takes(reader, "li")) {
        reader_say(reader, "\"\" ");
        read_identifier(reader);
        return false;
    }
    reader_expect(reader, "cv");
    reader_say(reader, " ");
    read_type(reader);
    return true;
}

static void read_abi_tag(struct reader *reader)
{
    reader_say(reader, "[abi:");
    read_identifier(reader);
    reader_say(reader, "]");
}

static void read_detail(struct reader *reader, void (*read)(struct reader *reader))
{
    if (reader->is_bare) {
        reader_skip(reader, read);
    } else {
        read(reader);
    }
}

/* One component, without its template arguments. */
static struct name read_unqualified_name(struct reader *reader)
{
    struct name name = {0};
    reader_takes(reader, "L"); /* it is static */
    if (reader_sees(reader, DIGITS)) {
        reader->class_name = reader->at;
        read_identifier(reader);
    } else if (reader_sees(reader, "CD") && strspn(reader->at + 1, DIGITS "I") != 0) {
        name.never_returns_a_type = true;
        read_constructor(reader);
    } else if (reader_sees(reader, "U")) {
        read_unnamed_type(reader);
    } else {
        name.never_returns_a_type = read_operator(reader);
    }
    while (reader_takes(reader, "B")) {
        read_detail(reader, read_abi_tag);
    }
    return name;
}

/* Goes on up to `end`, or to an "E". Each longer scope is a part, though the whole name is not. */
static struct name read_components(struct reader *reader, const char *end)
{
    const char *start = reader->at;
    struct name name = {0};
    while (!reader->has_failed && reader->at != end && !reader_sees(reader, "E")) {
        bool is_new = !reader_sees(reader, "SM");
        if (reader_sees(reader, "I")) {
            name.arguments = reader->at;
            read_detail(reader, read_template_arguments);
        } else if (reader_sees(reader, "S")) {
            read_back_reference(reader, NULL);
        } else if (reader_sees(reader, "T")) {
            read_template_parameter(reader, NULL);
        } else if (!reader_takes(reader, "M")) {
            reader_say(reader, reader->at != start ? "::" : "");
            name = read_unqualified_name(reader);
        }
        if (is_new && !reader_sees(reader, "E")) {
            reader_note_part(reader, start, PART_SCOPE);
        }
    }
    return name;
}

void read_scope(struct reader *reader, const char *end)
{
    read_components(reader, end);
}

static struct name read_nested_name(struct reader *reader)
{
    const char *qualifiers = reader->at;
    reader->at += strspn(reader->at, "rVKRO");
    struct name name = read_components(reader, NULL);
    name.qualifiers = qualifiers;
    reader_expect(reader, "E");
    return name;
}

/* A name within a function. A number may follow, to tell it from others of that name there. */
static struct name read_local_name(struct reader *reader)
{
    read_function(reader, WITHOUT_RESULT);
    reader_expect(reader, "E");
    reader_say(reader, "::");
    struct name name = read_name(reader);
    if (reader_takes(reader, "__")) {
        reader_index(reader, 10);
    } else if (reader_takes(reader, "_") && reader_sees(reader, DIGITS)) {
        reader->at++;
    }
    return name;
}

static struct name read_unscoped_name(struct reader *reader)
{
    const char *start = reader->at;
    reader_say(reader, reader_takes(reader, "St") ? "std::" : "");
    struct name name = read_unqualified_name(reader);
    if (reader_sees(reader, "I")) {
        reader_note_part(reader, start, PART_SCOPE);
        name.arguments = reader->at;
        read_detail(reader, read_template_arguments);
    }
    return name;
}

struct name read_name(struct reader *reader)
{
    struct name name = {0};
    if (reader_descend(reader)) {
        name = reader_takes(reader, "N")   ? read_nested_name(reader)
               : reader_takes(reader, "Z") ? read_local_name(reader)
                                           : read_unscoped_name(reader);
    }
    reader->nesting--;
    return name;
}

/* NOLINTEND(misc-no-recursion) */
