#include "launcher/printable.h"

#include "base/common.h"
#include "launcher/launcher.h"

static const struct {
    uint32_t first;
    uint32_t last;
} unprintable[] = {
    {0x00, 0x1F},           /* controls */
    {0x7F, 0x9F},           /* more of them */
    {0x2028, 0x202E},       /* these break the line, or turn its direction */
    {0x2066, 0x2069},       /* and so do these */
    {0xD800, 0xDFFF},       /* halves of UTF-16 */
    {0xFFFE, 0xFFFF},       /* XML forbids them */
    {0x110000, UINT32_MAX}, /* past the end of Unicode */
};

static size_t decode(const unsigned char *bytes, uint32_t *code)
{
    /* By the number of bytes that follow the first. A smaller code has a shorter spelling. */
    static const uint32_t least_codes[] = {0, 0x80, 0x800, 0x10000};
    size_t trailing = (size_t)(bytes[0] >= 0xC0) + (bytes[0] >= 0xE0) + (bytes[0] >= 0xF0);
    if (trailing == 0) {
        *code = bytes[0];
        return bytes[0] < 0x80;
    }
    *code = bytes[0] & (0x7FU >> trailing);
    for (size_t i = 1; i <= trailing; i++) {
        if ((bytes[i] & 0xC0) != 0x80) {
            return 0;
        }
        *code = *code << 6 | (bytes[i] & 0x3FU);
    }
    return *code >= least_codes[trailing] ? 1 + trailing : 0;
}

size_t printable_character(const char *text, uint32_t *code)
{
    size_t size = decode((const unsigned char *)text, code);
    for (size_t i = 0; i < COUNT_OF(unprintable); i++) {
        if (*code >= unprintable[i].first && *code <= unprintable[i].last) {
            return 0;
        }
    }
    return size;
}

void put_printable(const char *text, FILE *stream)
{
    while (*text != '\0') {
        uint32_t code = 0;
        size_t size = printable_character(text, &code);
        if (size != 0) {
            fwrite(text, 1, size, stream);
            text += size;
        } else {
            fprintf(stream, "\\x%02x", (unsigned char)*text++);
        }
    }
}

char *printable(const char *text)
{
    char *result = NULL;
    size_t size = 0;
    FILE *stream = demand_memory(open_memstream(&result, &size));
    put_printable(text, stream);
    return demand_memory(fclose(stream) == 0 ? result : NULL);
}
