/*
 * Text as editors and shells save it, turned into UTF-8 whose lines end with a line feed. Takes
 * UTF-8 and UTF-16, with or without a byte-order mark, and lines that end with LF, CRLF or CR.
 * Nothing here allocates.
 */
#pragma once

#include "base/common.h"

enum encoding { ENCODING_UNKNOWN, ENCODING_BYTES, ENCODING_UTF16_LE, ENCODING_UTF16_BE };

/* Starts as all zero bytes, but for the first two fields. */
struct decoder {
    void (*put)(char byte, void *context);
    void *context;

    enum encoding encoding;
    unsigned char held[3]; /* the text's opening, or half of a UTF-16 unit */
    size_t held_count;
    uint32_t high_surrogate;
    bool follows_return;
};

/* The text may be cut anywhere. A line is passed on as soon as its end has come. */
void decoder_feed(struct decoder *decoder, const char *bytes, size_t size);
/* Passes on what is still held at the end of the text. */
void decoder_finish(struct decoder *decoder);
