/* The flags that set options, and the help. Both come from the library's own table. */
#include "base/options/option_table.h"
#include "launcher/launcher.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* "--stack-depth" for STACK_DEPTH. The caller frees it. */
static char *flag_of(const struct option *option)
{
    char *flag = text_of("--%s", option->name);
    for (char *at = flag; *at != '\0'; at++) {
        *at = (char)(*at == '_' ? '-' : tolower(*at));
    }
    return flag;
}

char *variable_of(const struct option *option)
{
    return text_of(OPTION_PREFIX "%s", option->name);
}

const struct option *option_of(const char *flag)
{
    for (const struct option *option = option_table; option->name != NULL; option++) {
        char *own = flag_of(option);
        bool matches = strcmp(flag, own) == 0;
        free(own);
        if (matches) {
            return option;
        }
    }
    fail("unrecognized option '%s'; try 'mymalloc --help'", flag);
}

static bool is_switch(const struct option *option)
{
    return option->kind == OPTION_SWITCH || option->kind == OPTION_RATE;
}

/* The words of a switch that turn it on, of which the first is its plain form. */
static const char *words_for_on(const struct option *option)
{
    return strchr(option->form, '|') + 1;
}

/* Whether it is a switch with more to say than on or off. */
static bool has_variants(const struct option *option)
{
    return is_switch(option) && strchr(words_for_on(option), '|') != NULL;
}

static _Noreturn void refuse(const struct option *option, const char *flag, const char *text)
{
    if (option->kind == OPTION_SWITCH && has_variants(option)) {
        const char *words = words_for_on(option);
        int plain = (int)strcspn(words, "|");
        fail("%s takes %.*s or %s, not '%s'", flag, plain, words, words + plain + 1, text);
    }
    fail("%s takes %s, not '%s'", flag, option_accepts(option), text);
}

/* Spells each "%p" so that it is not taken for the process id. It takes the text over. */
static char *escape_process_ids(char *text)
{
    for (const char *found = strstr(text, "%p"); found != NULL;) {
        int before = (int)(found - text);
        char *longer = text_of("%.*s%%%s", before, text, found);
        free(text);
        text = longer;
        found = strstr(text + before + strlen("%%p"), "%p");
    }
    return text;
}

/* The name is made absolute, since the program may start others in another directory. */
static char *absolute_name(const struct option *option, const char *name)
{
    char *directory = name[0] == '/' ? NULL : getcwd(NULL, 0);
    if (directory != NULL && option->kind != OPTION_INPUT) {
        directory = escape_process_ids(directory);
    }
    char *path = directory == NULL ? text_of("%s", name) : text_of("%s/%s", directory, name);
    free(directory);
    return path;
}

/* What the variable is to hold. Exits if the library would not take it. The caller frees it. */
static char *checked_value(const struct option *option, const char *flag, const char *text,
                           bool is_own_word)
{
    if (option_names_file(option, text)) {
        if (option->kind == OPTION_INPUT) {
            demand_input_file(flag, text);
        } else {
            demand_output_file(flag, text, is_own_word);
        }
        return absolute_name(option, text);
    }
    if (*text != '\0' && !option_set(option, text, &(struct options){0})) {
        refuse(option, flag, text);
    }
    return text_of("%s", text);
}

/* A further file to read joins those of earlier flags. It takes the value over. */
static char *join_inputs(const char *flag, char *value, const char *variable)
{
    static size_t count;
    static bool has_colon;
    bool is_file = option_names_file(option_of(flag), value);
    count = is_file ? count + 1 : 0;
    has_colon = (count > 1 && has_colon) || strchr(value, ':') != NULL;
    if (count <= 1) {
        return value;
    }
    if (has_colon) {
        fail("%s takes several files only if no path holds a ':'", flag);
    }
    char *joined = text_of("%s:%s", getenv(variable), value);
    free(value);
    return joined;
}

bool set_option(const char *flag, const char *attached, const char *next_word)
{
    const struct option *option = option_of(flag);
    bool takes_next_word = attached == NULL && !is_switch(option);
    const char *text = takes_next_word ? next_word : attached;
    char *value = NULL;
    if (text != NULL) {
        value = checked_value(option, flag, text, takes_next_word);
    } else if (is_switch(option)) {
        value = text_of("%.*s", (int)strcspn(words_for_on(option), "|"), words_for_on(option));
    } else {
        fail("%s requires an argument: %s", flag, option_accepts(option));
    }
    note_flag(flag);
    char *variable = variable_of(option);
    value = option->kind == OPTION_INPUT ? join_inputs(flag, value, variable) : value;
    if (setenv(variable, value, 1) != 0) {
        fail("out of memory");
    }
    free(variable);
    free(value);
    return takes_next_word;
}

static void print_option(const struct option *option)
{
    enum { VARIABLE_COLUMN = 36 };
    char *flag = flag_of(option);
    int width = printf("  %s", flag);
    if (!is_switch(option)) {
        width += printf(" %s", option->form);
    } else if (has_variants(option)) {
        width += printf("[=%s]", words_for_on(option));
    }
    printf("%*s" OPTION_PREFIX "%s=%s\n      %s\n", VARIABLE_COLUMN - width, "", option->name,
           option->form, option->summary);
    free(flag);
}

void print_help(void)
{
    puts("Usage: mymalloc [OPTION]... [--] PROGRAM [ARGS]\n"
         "       mymalloc --symbolize [REPORT]\n"
         "       mymalloc --view PROFILE [--base PROFILE] [--picture FILE]\n"
         "Runs a program, and all that it starts, on the mymalloc allocator.\n"
         "Each flag sets the variable beside it.\n");
    for (const struct option *option = option_table; option->name != NULL; option++) {
        print_option(option);
    }
    puts("  --symbolize\n"
         "      copy a report, or standard input, and add files and lines to its frames\n"
         "  --view PROFILE\n"
         "      print the call stacks that hold the most\n"
         "  --base PROFILE\n"
         "      with --view, subtract this earlier profile, and so show what grew\n"
         "  --picture FILE\n"
         "      with --view, also write a flame graph, as an SVG\n"
         "  --help, -h\n"
         "      print this text\n"
         "  --version\n"
         "      print the version\n"
         "\n"
         "A SIZE is like 512M or 1.5GiB, a TIME like 30s or 5m, and a SIGNAL like USR2.\n"
         "In a FILE, %p is the process id.\n"
         "The exit status is the program's; or 125 if mymalloc failed, 126 if the program\n"
         "could not run, and 127 if it was not found. See mymalloc(1).");
}
