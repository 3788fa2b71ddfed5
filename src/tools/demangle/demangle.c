/* Functions, and whole symbols. */
#include "tools/demangle/demangle.h"

#include "tools/demangle/grammar.h"

#include <string.h>

static void say_qualifiers(struct reader *reader, const char *codes)
{
    static const struct code qualifiers[] = {{"VK", " const volatile"},
                                             {"K", " const"},
                                             {"V", " volatile"},
                                             {"R", " &"},
                                             {"O", " &&"},
                                             {0}};
    const char *rest = reader_jump(reader, codes != NULL ? codes : "");
    for (const char *words; (words = reader_look_up(reader, qualifiers)) != NULL;) {
        reader_say(reader, words);
    }
    reader_jump(reader, rest);
}

static struct name skip_name(struct reader *reader)
{
    bool was_silent = reader->is_silent;
    reader->is_silent = true;
    struct name name = read_name(reader);
    reader->is_silent = was_silent;
    return name;
}

/* The symbol has the name first, and the result after it. */
void read_function(struct reader *reader, enum result result)
{
    const char *outer_arguments = reader->arguments;
    const char *start = reader->at;
    struct name name = skip_name(reader);
    reader->arguments = name.arguments != NULL ? name.arguments : outer_arguments;
    bool has_types = *reader->at != '\0' && !reader_sees(reader, "E.");
    bool has_result = has_types && name.arguments != NULL && !name.never_returns_a_type;
    if (has_result && result == WITH_RESULT) {
        read_type(reader);
        reader_say(reader, " ");
    } else if (has_result) {
        reader_skip(reader, read_type);
    }
    if (!reader->is_silent) {
        const char *parameters = reader_jump(reader, start);
        read_name(reader);
        reader_jump(reader, parameters);
    }
    if (has_types) {
        read_parameters(reader);
        say_qualifiers(reader, name.qualifiers);
    }
    reader->arguments = outer_arguments;
}

/* A thunk adjusts `this` and jumps to the function, whose name it shares. */
static void skip_thunk(struct reader *reader)
{
    size_t offsets = reader_takes(reader, "Tv") ? 2 : reader_takes(reader, "Th");
    for (; offsets != 0; offsets--) {
        reader_takes(reader, "n");
        reader_index(reader, 10);
    }
}

enum pass { PASS_SILENT, PASS_ALOUD };

static void start_over(struct reader *reader, enum pass pass)
{
    reader->has_failed = false;
    reader->at = reader->symbol;
    reader->class_name = "";
    reader->notes_parts = reader->is_silent = pass == PASS_SILENT;
    reader_expect(reader, "_Z");
    skip_thunk(reader);
}

bool demangle(const char *symbol, enum spelling spelling, char *text, size_t size)
{
    struct reader reader = {.symbol = strlen(symbol) < UINT16_MAX ? symbol : "",
                            .text = text,
                            .room = size,
                            .is_bare = spelling == SPELL_BARE_NAME};
    start_over(&reader, PASS_SILENT);
    read_function(&reader, WITH_RESULT);
    start_over(&reader, PASS_ALOUD);
    if (spelling != SPELL_SIGNATURE) {
        read_name(&reader);
    } else {
        read_function(&reader, WITH_RESULT);
    }
    text[reader.length] = '\0';
    return !reader.has_failed;
}
