/* Types. */
#include "tools/demangle/grammar.h"

#include <string.h>

static const struct code builtins[] = {
    {"v", "void"},
    {"b", "bool"},
    {"c", "char"},
    {"a", "signed char"},
    {"h", "unsigned char"},
    {"s", "short"},
    {"t", "unsigned short"},
    {"i", "int"},
    {"j", "unsigned int"},
    {"l", "long"},
    {"m", "unsigned long"},
    {"x", "long long"},
    {"y", "unsigned long long"},
    {"n", "__int128"},
    {"o", "unsigned __int128"},
    {"f", "float"},
    {"d", "double"},
    {"e", "long double"},
    {"g", "__float128"},
    {"w", "wchar_t"},
    {"Du", "char8_t"},
    {"Ds", "char16_t"},
    {"Di", "char32_t"},
    {"Da", "auto"},
    {"Dc", "decltype(auto)"},
    {"Dn", "decltype(nullptr)"},
    {"z", "..."},
    {0},
};

static const struct code modifiers[] = {
    {"P", "*"},
    {"R", "&"},
    {"O", "&&"},
    {"VK", " const volatile"},
    {"K", " const"},
    {"V", " volatile"},
    {"r", " restrict"},
    {"C", " _Complex"},
    {0},
};

/* Each with the identifier that its constructor has. */
static const struct {
    const char *code;
    const char *meaning;
    const char *class_name;
} abbreviations[] = {
    {"St", "std", ""},
    {"Sa", "std::allocator", "9allocator"},
    {"Sb", "std::basic_string", "12basic_string"},
    {"Ss", "std::string", "12basic_string"},
    {"Si", "std::istream", "13basic_istream"},
    {"So", "std::ostream", "13basic_ostream"},
    {"Sd", "std::iostream", "14basic_iostream"},
};

/* NOLINTBEGIN(misc-no-recursion): the grammar is recursive, and reader_descend bounds it. */

void say_suffixes(struct reader *reader, const struct suffix *suffix)
{
    for (; suffix != NULL && !reader->is_silent; suffix = suffix->next) {
        if (suffix->member_of != NULL) {
            reader_say(reader, reader_said(reader, '(') ? "" : " ");
            const char *rest = reader_jump(reader, suffix->member_of);
            read_type(reader);
            reader_jump(reader, rest);
        }
        reader_say(reader, suffix->words);
    }
}

/* Those of a function or an array stand in the middle: void (*)(int). */
static void say_inner_suffixes(struct reader *reader, const struct suffix *suffix)
{
    reader_say(reader, suffix != NULL ? " (" : " ");
    say_suffixes(reader, suffix);
    reader_say(reader, suffix != NULL ? ")" : "");
}

static void say_part(struct reader *reader, struct part part, const struct suffix *suffix)
{
    const char *rest = reader_jump(reader, reader->symbol + part.start);
    if (reader_descend(reader) && part.is_scope) {
        read_scope(reader, reader->symbol + part.end);
        say_suffixes(reader, suffix);
    } else {
        read_suffixed_type(reader, suffix);
    }
    reader->nesting--;
    reader_jump(reader, rest);
}

void read_back_reference(struct reader *reader, const struct suffix *suffix)
{
    for (size_t i = 0; i < COUNT_OF(abbreviations); i++) {
        if (reader_takes(reader, abbreviations[i].code)) {
            reader->class_name = abbreviations[i].class_name;
            reader_say(reader, abbreviations[i].meaning);
            say_suffixes(reader, suffix);
            return;
        }
    }
    reader_expect(reader, "S");
    size_t index = reader_index(reader, 36);
    if (index >= reader->part_count) {
        reader_fail(reader);
    } else if (!reader->is_silent) {
        say_part(reader, reader->parts[index], suffix);
    }
}

static void read_function_type(struct reader *reader, const struct suffix *suffix, bool is_const)
{
    read_type(reader);
    say_inner_suffixes(reader, suffix);
    read_parameters(reader);
    reader_say(reader, is_const ? " const" : "");
    reader_say(reader, reader_takes(reader, "R") ? " &" : reader_takes(reader, "O") ? " &&" : "");
    reader_expect(reader, "E");
}

static void read_array_type(struct reader *reader, const struct suffix *suffix)
{
    const char *digits = reader->at;
    reader_number(reader);
    size_t length = (size_t)(reader->at - digits);
    reader_expect(reader, "_");
    bool is_qualified = suffix != NULL && suffix->words[0] == ' ';
    read_suffixed_type(reader, is_qualified ? &(struct suffix){.words = suffix->words} : NULL);
    say_inner_suffixes(reader, is_qualified ? suffix->next : suffix);
    reader_say(reader, reader_said(reader, ' ') ? "[" : " [");
    reader_say_bytes(reader, digits, length);
    reader_say(reader, "]");
}

/* A reference to a reference is one, and is "&&" only if both are. A qualifier counts once. */
static struct suffix add_suffix(const char *words, const struct suffix *outer)
{
    bool collapses = outer != NULL && ((words[0] == '&' && outer->words[0] == '&') ||
                                       (words[0] == ' ' && strcmp(words, outer->words) == 0));
    if (!collapses) {
        return (struct suffix){words, NULL, outer};
    }
    return (struct suffix){words[1] == '&' ? outer->words : words, NULL, outer->next};
}

/* A type that stands for another, perhaps with arguments of its own. Returns whether it is new. */
static bool read_stand_in(struct reader *reader, const struct suffix *suffix)
{
    const char *start = reader->at;
    bool is_parameter = *start == 'T';
    const char *end = start[1] >= 'a' ? start + 2 : start + strcspn(start, "_");
    bool has_arguments = (end[0] == '_' && start[1] < 'a' ? end[1] : end[0]) == 'I';
    (is_parameter ? read_template_parameter : read_back_reference)(reader,
                                                                   has_arguments ? NULL : suffix);
    if (has_arguments) {
        if (is_parameter) {
            reader_note_part(reader, start, PART_SCOPE);
        }
        read_template_arguments(reader);
        say_suffixes(reader, suffix);
    }
    return is_parameter || has_arguments;
}

/* Any type that is not built in. Returns whether it is a new part. */
static bool read_compound_type(struct reader *reader, const struct suffix *suffix)
{
    bool is_const_function = reader_takes(reader, "KF");
    const char *words = is_const_function ? NULL : reader_look_up(reader, modifiers);
    if (words != NULL) {
        struct suffix longer = add_suffix(words, suffix);
        read_suffixed_type(reader, &longer);
    } else if (is_const_function || reader_takes(reader, "F")) {
        read_function_type(reader, suffix, is_const_function);
    } else if (reader_takes(reader, "A")) {
        read_array_type(reader, suffix);
    } else if (reader_takes(reader, "M")) {
        struct suffix member = {"::*", reader->at, suffix};
        reader_skip(reader, read_type);
        read_suffixed_type(reader, &member);
    } else if (reader_takes(reader, "Dp")) {
        read_expansion(reader);
    } else if (reader_sees(reader, "ST") && reader->at[1] != 't') {
        return read_stand_in(reader, suffix);
    } else if (reader_sees(reader, "NZS123456789")) {
        read_name(reader);
        say_suffixes(reader, suffix);
    } else {
        reader_fail(reader);
    }
    return true;
}

void read_suffixed_type(struct reader *reader, const struct suffix *suffix)
{
    const char *start = reader->at;
    const char *builtin = reader_look_up(reader, builtins);
    if (builtin != NULL) {
        reader_say(reader, builtin);
        say_suffixes(reader, suffix);
        return;
    }
    if (reader_descend(reader) && read_compound_type(reader, suffix)) {
        reader_note_part(reader, start, PART_TYPE);
    }
    reader->nesting--;
}

void read_type(struct reader *reader)
{
    read_suffixed_type(reader, NULL);
}

/* NOLINTEND(misc-no-recursion) */
