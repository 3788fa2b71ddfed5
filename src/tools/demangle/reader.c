#include "tools/demangle/reader.h"

#include <string.h>

void reader_fail(struct reader *reader)
{
    reader->has_failed = true;
    reader->at = "";
}

bool reader_descend(struct reader *reader)
{
    if (++reader->nesting > MAX_NESTING) {
        reader_fail(reader);
    }
    return !reader->has_failed;
}

const char *reader_jump(struct reader *reader, const char *place)
{
    const char *before = reader->at;
    reader->at = reader->has_failed ? before : place;
    return before;
}

bool reader_sees(const struct reader *reader, const char *characters)
{
    return *reader->at != '\0' && strchr(characters, *reader->at) != NULL;
}

bool reader_takes(struct reader *reader, const char *code)
{
    bool fits = *reader->at == *code && strncmp(reader->at, code, strlen(code)) == 0;
    reader->at += fits ? strlen(code) : 0;
    return fits;
}

void reader_expect(struct reader *reader, const char *code)
{
    if (!reader_takes(reader, code)) {
        reader_fail(reader);
    }
}

static size_t read_digits(struct reader *reader, unsigned base)
{
    static const char digits[] = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ";
    size_t number = 0;
    for (const char *digit; (digit = memchr(digits, *reader->at, base)) != NULL; reader->at++) {
        number = min_size(number * base + (size_t)(digit - digits), UINT16_MAX);
    }
    return number;
}

size_t reader_number(struct reader *reader)
{
    return read_digits(reader, 10);
}

size_t reader_index(struct reader *reader, unsigned base)
{
    size_t index = reader_sees(reader, "_") ? 0 : read_digits(reader, base) + 1;
    reader_expect(reader, "_");
    return index;
}

const char *reader_look_up(struct reader *reader, const struct code *table)
{
    while (table->code != NULL && !reader_takes(reader, table->code)) {
        table++;
    }
    return table->meaning;
}

void reader_say_bytes(struct reader *reader, const char *bytes, size_t size)
{
    if (reader->is_silent || reader->has_failed) {
        return;
    }
    if (size >= reader->room - reader->length) {
        reader_fail(reader);
        return;
    }
    memcpy(reader->text + reader->length, bytes, size);
    reader->length += size;
}

void reader_say(struct reader *reader, const char *words)
{
    reader_say_bytes(reader, words, strlen(words));
}

void reader_say_number(struct reader *reader, size_t number)
{
    size_t unit = 1;
    while (number / unit >= 10) {
        unit *= 10;
    }
    for (; unit != 0; unit /= 10) {
        reader_say_bytes(reader, &(char){(char)('0' + number / unit % 10)}, 1);
    }
}

bool reader_said(const struct reader *reader, char last)
{
    return reader->length != 0 && reader->text[reader->length - 1] == last;
}

void reader_skip(struct reader *reader, void (*read)(struct reader *reader))
{
    bool was_silent = reader->is_silent;
    reader->is_silent = true;
    read(reader);
    reader->is_silent = was_silent;
}

void reader_note_part(struct reader *reader, const char *start, enum part_kind kind)
{
    if (reader->notes_parts && !reader->has_failed && reader->part_count < MAX_PARTS) {
        reader->parts[reader->part_count++] =
            (struct part){(uint16_t)(start - reader->symbol),
                          (uint16_t)(reader->at - reader->symbol), kind == PART_SCOPE};
    }
}
