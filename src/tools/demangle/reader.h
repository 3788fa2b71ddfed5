/*
 * The state of a demangling. A symbol refers back to its own parts, so it is read twice: silently,
 * to note where each such part lies, and then aloud, going back to a part wherever one is meant.
 */
#pragma once

#include "base/common.h"

/* Few symbols need more, and these keep a reader and its recursion within a small stack. */
enum { MAX_PARTS = 256, MAX_NESTING = 32 };

enum part_kind { PART_TYPE, PART_SCOPE };

struct part {
    uint16_t start;
    uint16_t end;
    bool is_scope; /* the first components of a name, rather than a type */
};

struct reader {
    const char *symbol;
    const char *at;
    bool has_failed;
    unsigned nesting;

    bool is_silent;
    bool is_bare; /* template arguments and ABI tags are left out */
    char *text;
    size_t room;
    size_t length;

    bool notes_parts;
    size_t part_count;
    struct part parts[MAX_PARTS];

    const char *class_name; /* the last identifier, which a constructor repeats */
    const char *arguments;  /* of the function's template, or NULL */
    size_t pack_index;      /* which element of a pack is meant, */
    size_t pack_size;       /* and how many the last pack had */
};

/* From now on the symbol seems to have ended, so every loop and recursion comes to its end. */
void reader_fail(struct reader *reader);
/* Counts a level of recursion, which the caller takes off again. False, having failed, if deep. */
bool reader_descend(struct reader *reader);
/* Goes to another place, unless the reader has failed. Returns where it was. */
const char *reader_jump(struct reader *reader, const char *place);

/* Whether one of these characters comes next. */
bool reader_sees(const struct reader *reader, const char *characters);
/* Passes this code if it comes next. The second fails if it does not. */
bool reader_takes(struct reader *reader, const char *code);
void reader_expect(struct reader *reader, const char *code);
/* Decimal digits, of which none mean 0. */
size_t reader_number(struct reader *reader);
/* "_" for 0, "0_" for 1, and so on. */
size_t reader_index(struct reader *reader, unsigned base);

/* A table ends with a row that has no code. */
struct code {
    const char *code;
    const char *meaning;
};

/* Passes the first code that fits and returns its meaning, or returns NULL. */
const char *reader_look_up(struct reader *reader, const struct code *table);

void reader_say(struct reader *reader, const char *words);
void reader_say_bytes(struct reader *reader, const char *bytes, size_t size);
void reader_say_number(struct reader *reader, size_t number);
/* Whether the text so far ends with this character. */
bool reader_said(const struct reader *reader, char last);

/* Reads with `read`, and says nothing. */
void reader_skip(struct reader *reader, void (*read)(struct reader *reader));

/* Notes what lies between `start` and the present place as the next part. */
void reader_note_part(struct reader *reader, const char *start, enum part_kind kind);
