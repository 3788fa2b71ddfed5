#include "tools/symbols/eh_frame.h"

#include <string.h>

/* How a pointer is stored. The low four bits give its form, and the rest what it is relative to. */
enum {
    FORM_MASK = 0x0F,
    FORM_SIGNED = 0x08,
    FORM_LEB128 = 0x01,
    FORM_2_BYTES = 0x02,
    FORM_4_BYTES = 0x03,
    FROM_TABLE = 0x30,
};

/* .eh_frame_hdr, as every linker writes it. Offsets count from its start. */
struct search_table {
    uint8_t version;
    uint8_t section_encoding;
    uint8_t count_encoding;
    uint8_t row_encoding;
    int32_t section;
    uint32_t count;
    struct {
        int32_t function;
        int32_t entry;
    } rows[];
};

uint64_t read_fixed(struct reader *reader, size_t size)
{
    uint64_t value = 0;
    for (size_t i = 0; i < size && reader->at < reader->end; i++) {
        value |= (uint64_t)*reader->at++ << 8 * i;
    }
    return value;
}

enum leb128 { ULEB128, SLEB128 };

static uint64_t read_leb128(struct reader *reader, enum leb128 form)
{
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64; shift += 7) {
        uint64_t byte = read_fixed(reader, 1);
        value |= (byte & 0x7F) << shift;
        if ((byte & 0x80) == 0) {
            bool negative = form == SLEB128 && (byte & 0x40) != 0;
            return negative ? value | UINT64_MAX << shift << 7 : value;
        }
    }
    return value;
}

uint64_t read_unsigned(struct reader *reader)
{
    return read_leb128(reader, ULEB128);
}

int64_t read_signed(struct reader *reader)
{
    return (int64_t)read_leb128(reader, SLEB128);
}

struct reader read_block(struct reader *reader)
{
    size_t size = read_unsigned(reader);
    struct reader block = {reader->at, reader->at};
    block.end += min_size(size, (size_t)(reader->end - reader->at));
    reader->at = block.end;
    return block;
}

/* The stored number alone, which is all that a length, or a pointer to be skipped, needs. */
static uint64_t read_encoded(struct reader *reader, uint64_t encoding)
{
    switch (encoding & FORM_MASK & ~(uint64_t)FORM_SIGNED) {
    case FORM_LEB128:
        return read_unsigned(reader);
    case FORM_2_BYTES:
        return read_fixed(reader, 2);
    case FORM_4_BYTES:
        return read_fixed(reader, 4);
    default:
        return read_fixed(reader, 8);
    }
}

/* The contents of the record at this address. Those of 4 GiB and more read as empty. */
static struct reader open_record(const uint8_t *record)
{
    uint32_t size = 0;
    memcpy(&size, record, sizeof size);
    const uint8_t *contents = record + sizeof size;
    return (struct reader){contents, contents + (size == UINT32_MAX ? 0 : size)};
}

/* Each letter of an augmentation stands for some of its data. R is the encoding of addresses. */
static uint64_t find_address_encoding(const char *letters, struct reader data)
{
    for (; *letters != '\0'; letters++) {
        if (*letters == 'R') {
            return read_fixed(&data, 1);
        }
        if (*letters == 'P') {
            read_encoded(&data, read_fixed(&data, 1));
        } else if (*letters == 'L') {
            read_fixed(&data, 1);
        }
    }
    return 0;
}

/* Reads the record that many functions share, and returns the encoding of their addresses. */
static uint64_t read_common(const uint8_t *record, struct frame_entry *entry, bool *augmented)
{
    struct reader reader = open_record(record);
    read_fixed(&reader, sizeof(uint32_t) + 1); /* its mark and version */
    const char *letters = (const char *)reader.at;
    while (read_fixed(&reader, 1) != 0) {
    }
    entry->code_unit = read_unsigned(&reader);
    entry->data_unit = read_signed(&reader);
    read_unsigned(&reader); /* the return address's register, which the processor fixes */
    *augmented = letters[0] == 'z';
    uint64_t encoding = *augmented ? find_address_encoding(letters, read_block(&reader)) : 0;
    entry->common_program = reader;
    return encoding;
}

static bool read_entry(const uint8_t *record, uintptr_t address, struct frame_entry *entry)
{
    struct reader reader = open_record(record);
    const uint8_t *base = reader.at;
    size_t back_to_common = read_fixed(&reader, sizeof(uint32_t));
    if (back_to_common == 0) {
        return false;
    }
    bool augmented = false;
    uint64_t encoding = read_common(base - back_to_common, entry, &augmented);
    read_encoded(&reader, encoding); /* the function's address, which the table gave */
    uint64_t function_size = read_encoded(&reader, encoding);
    if (augmented) {
        read_block(&reader);
    }
    entry->own_program = reader;
    return address - entry->function < function_size;
}

bool eh_frame_find(const uint8_t *table, uintptr_t address, struct frame_entry *entry)
{
    const struct search_table *search = (const struct search_table *)table;
    if (search == NULL || search->version != 1 ||
        (search->section_encoding & FORM_MASK & ~FORM_SIGNED) != FORM_4_BYTES ||
        search->count_encoding != FORM_4_BYTES ||
        search->row_encoding != (FROM_TABLE | FORM_SIGNED | FORM_4_BYTES)) {
        return false;
    }
    intptr_t wanted = (intptr_t)(address - (uintptr_t)table);
    size_t low = 0;
    for (size_t high = search->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (search->rows[middle].function <= wanted) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    if (low == 0) {
        return false;
    }
    entry->function = (uintptr_t)(table + search->rows[low - 1].function);
    return read_entry(table + search->rows[low - 1].entry, address, entry);
}
