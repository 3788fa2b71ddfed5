#include "base/output/text.h"

#include <string.h>

#define UTF8_MARK "\xEF\xBB\xBF"

enum {
    BYTE_ORDER_MARK = 0xFEFF,
    HIGH_SURROGATES = 0xD800,
    LOW_SURROGATES = 0xDC00,
    SURROGATE_BITS = 10,
    REPLACEMENT_CHARACTER = 0xFFFD,
};

static void put_byte(struct decoder *decoder, uint32_t byte)
{
    if (byte != '\n' || !decoder->follows_return) {
        decoder->put((char)(byte == '\r' ? '\n' : byte), decoder->context);
    }
    decoder->follows_return = byte == '\r';
}

static void put_character(struct decoder *decoder, uint32_t code)
{
    static const unsigned char leads[] = {0x00, 0xC0, 0xE0, 0xF0};
    unsigned trailing = (unsigned)((code >= 0x80) + (code >= 0x800) + (code >= 0x10000));
    put_byte(decoder, leads[trailing] | code >> 6 * trailing);
    while (trailing-- > 0) {
        put_byte(decoder, 0x80 | (code >> 6 * trailing & 0x3F));
    }
}

static bool is_among(uint32_t unit, uint32_t surrogates)
{
    return unit >> SURROGATE_BITS == surrogates >> SURROGATE_BITS;
}

static void take_unit(struct decoder *decoder, uint32_t unit)
{
    uint32_t high = decoder->high_surrogate;
    decoder->high_surrogate = is_among(unit, HIGH_SURROGATES) ? unit : 0;
    if (high != 0 && is_among(unit, LOW_SURROGATES)) {
        put_character(decoder, 0x10000 + ((high - HIGH_SURROGATES) << SURROGATE_BITS) +
                                   (unit - LOW_SURROGATES));
        return;
    }
    if (high != 0 || is_among(unit, LOW_SURROGATES)) {
        put_character(decoder, REPLACEMENT_CHARACTER);
    }
    if (!is_among(unit, HIGH_SURROGATES) && !is_among(unit, LOW_SURROGATES) &&
        unit != BYTE_ORDER_MARK) {
        put_character(decoder, unit);
    }
}

/* Without a mark, UTF-16 shows in the zero half of a first character that is ASCII. */
static enum encoding encoding_of(const unsigned char *opening, size_t size)
{
    if (size < 2 || (size == 2 && memcmp(opening, UTF8_MARK, 2) == 0)) {
        return ENCODING_UNKNOWN;
    }
    if (memcmp(opening, "\xFF\xFE", 2) == 0 || (opening[0] != 0 && opening[1] == 0)) {
        return ENCODING_UTF16_LE;
    }
    if (memcmp(opening, "\xFE\xFF", 2) == 0 || (opening[0] == 0 && opening[1] != 0)) {
        return ENCODING_UTF16_BE;
    }
    return ENCODING_BYTES;
}

static void put_held_bytes(struct decoder *decoder)
{
    bool is_mark = decoder->held_count == 3 && memcmp(decoder->held, UTF8_MARK, 3) == 0;
    for (size_t i = 0; i < decoder->held_count && !is_mark; i++) {
        put_byte(decoder, decoder->held[i]);
    }
    decoder->held_count = 0;
}

void decoder_feed(struct decoder *decoder, const char *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        decoder->held[decoder->held_count++] = (unsigned char)bytes[i];
        if (decoder->encoding == ENCODING_UNKNOWN) {
            decoder->encoding = encoding_of(decoder->held, decoder->held_count);
        }
        if (decoder->encoding == ENCODING_BYTES) {
            put_held_bytes(decoder);
        } else if (decoder->encoding != ENCODING_UNKNOWN && decoder->held_count == 2) {
            size_t high = decoder->encoding == ENCODING_UTF16_LE;
            decoder->held_count = 0;
            take_unit(decoder, (uint32_t)decoder->held[high] << 8 | decoder->held[1 - high]);
        }
    }
}

void decoder_finish(struct decoder *decoder)
{
    if (decoder->encoding == ENCODING_UNKNOWN) {
        put_held_bytes(decoder);
    } else if (decoder->held_count != 0 || decoder->high_surrogate != 0) {
        put_character(decoder, REPLACEMENT_CHARACTER);
    }
}
