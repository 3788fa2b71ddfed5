/* Finds a function's entry in a loaded module's .eh_frame, and reads DWARF's numbers. */
#pragma once

#include "base/common.h"

/* Bytes that are being read. Past their end, everything reads as 0. */
struct reader {
    const uint8_t *at;
    const uint8_t *end;
};

/* A little-endian number of up to 8 bytes. */
uint64_t read_fixed(struct reader *reader, size_t size);
/* The two forms of LEB128. */
uint64_t read_unsigned(struct reader *reader);
int64_t read_signed(struct reader *reader);
/* Takes a length and that many bytes. */
struct reader read_block(struct reader *reader);

/* How a function builds its frame: two programs for cfi.h, and the units of their operands. */
struct frame_entry {
    uintptr_t function;
    struct reader common_program;
    struct reader own_program;
    uint64_t code_unit;
    int64_t data_unit;
};

/* Searches a module's .eh_frame_hdr. False if no entry covers the address. */
bool eh_frame_find(const uint8_t *table, uintptr_t address, struct frame_entry *entry);
