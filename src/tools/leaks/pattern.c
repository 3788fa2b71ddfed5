#include "tools/leaks/pattern.h"

#include <string.h>

/* Not isalnum, which depends on the program's locale. */
static bool is_in_word(char c)
{
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '_';
}

void pattern_tighten(char *text)
{
    char *end = text;
    for (const char *at = text; *at != '\0'; at++) {
        if (*at != ' ' && *at != '\t') {
            *end++ = *at;
        } else if (end != text && is_in_word(end[-1]) && is_in_word(at[1])) {
            *end++ = ' ';
        }
    }
    *end = '\0';
}

/* Each part between stars is taken at the first place that it fits, which loses no match. */
bool pattern_matches(const char *pattern, const char *text)
{
    bool is_anchored = *pattern == '^';
    for (const char *part = pattern + is_anchored;; is_anchored = false) {
        size_t length = strcspn(part, "*");
        size_t left = strlen(text);
        if (length != 0 && part[length] == '\0' && part[length - 1] == '$') {
            length--;
            return (is_anchored ? left == length : left >= length) &&
                   memcmp(text + left - length, part, length) == 0;
        }
        text = memmem(text, is_anchored && length < left ? length : left, part, length);
        if (text == NULL || part[length] == '\0') {
            return text != NULL;
        }
        text += length;
        part += length + 1;
    }
}
