#include "launcher/names.h"

#include "launcher/launcher.h"
#include "launcher/memo.h"
#include "launcher/printable.h"
#include "launcher/tool.h"
#include "tools/demangle/demangle.h"

#include <stdlib.h>
#include <string.h>

/* c++filt cuts a longer word in two, and a socket holds this much without being read. */
enum { MAX_NAME_LENGTH = 32000 };

static struct tool demangler;

/* Rust's symbols pass for C++, but end in a hash, and spell their punctuation in letters. */
static void tidy_if_rust(char *name)
{
    static const char *const signs[][2] = {
        {"_$LT$", "<"},  {"$LT$", "<"},  {"$GT$", ">"},  {"$LP$", "("},  {"$RP$", ")"},
        {"$RF$", "&"},   {"$BP$", "*"},  {"$C$", ","},   {"$u20$", " "}, {"$u27$", "'"},
        {"$u2b$", "+"},  {"$u3b$", ";"}, {"$u3d$", "="}, {"$u5b$", "["}, {"$u5d$", "]"},
        {"_$u7b$", "{"}, {"$u7b$", "{"}, {"$u7d$", "}"}, {"..", "::"}};
    enum { HASH_DIGITS = 16 };
    char *hash = name + excess_over(strlen(name), strlen("::h") + HASH_DIGITS);
    if (strncmp(hash, "::h", 3) != 0 || strspn(hash + 3, "0123456789abcdef") != HASH_DIGITS) {
        return;
    }
    *hash = '\0';
    for (char *at = name; *at != '\0'; at++) {
        for (size_t i = 0; i < COUNT_OF(signs); i++) {
            size_t length = strlen(signs[i][0]);
            if (strncmp(at, signs[i][0], length) == 0) {
                char *after = mempcpy(at, signs[i][1], strlen(signs[i][1]));
                memmove(after, at + length, strlen(at + length) + 1);
            }
        }
    }
}

/* In that spelling or a plainer one, or NULL. It lasts until the next call. */
static const char *spell(const char *symbol, enum spelling fullest)
{
    static char name[MAX_NAME_LENGTH];
    for (int spelling = (int)fullest; spelling >= SPELL_BARE_NAME; spelling--) {
        if (demangle(symbol, (enum spelling)spelling, name, sizeof name)) {
            tidy_if_rust(name);
            return name;
        }
    }
    return NULL;
}

/* NULL unless it knows better. */
static const char *ask_demangler(const char *symbol)
{
    static bool was_started;
    /* The mangled names of C++, D and Rust all begin so. */
    bool may_be_mangled = symbol[0] == '_' && symbol[1] >= 'A' && symbol[1] <= 'Z';
    if (!may_be_mangled || strlen(symbol) > MAX_NAME_LENGTH || strchr(symbol, '\n') != NULL) {
        return NULL;
    }
    if (!was_started) {
        was_started = true;
        tool_start(&demangler, (char *[]){"c++filt", "--no-verbose", NULL});
    }
    char *question = text_of("%s\n", symbol);
    tool_ask(&demangler, question);
    free(question);
    const char *answer = tool_answer(&demangler);
    return answer != NULL && strcmp(answer, symbol) != 0 ? answer : NULL;
}

const char *full_name(const char *symbol)
{
    static void *memos;
    struct memo *memo = memo_of(&memos, text_of("%s", symbol));
    if (memo->answer == NULL) {
        const char *name = ask_demangler(symbol);
        name = name != NULL ? name : spell(symbol, SPELL_SIGNATURE);
        memo->answer = printable(name != NULL ? name : symbol);
    }
    return memo->answer;
}

const char *short_name(const char *symbol)
{
    static void *memos;
    struct memo *memo = memo_of(&memos, text_of("%s", symbol));
    if (memo->answer == NULL) {
        const char *name = spell(symbol, SPELL_BARE_NAME);
        memo->answer = printable(name != NULL ? name : full_name(symbol));
    }
    return memo->answer;
}

void names_close(void)
{
    tool_stop(&demangler);
}
