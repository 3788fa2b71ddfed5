/* Turns flags into the library's environment variables, and becomes the program. */
#include "launcher/launcher.h"
#include "launcher/view/view.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Only these may be cut short, so that a new option never makes a script's flag ambiguous. */
static const char *const shortenable[] = {"--stats", "--debug",     "--leaks", "--profile",
                                          "--trace", "--symbolize", "--help",  "--version"};

/* What the flags have asked for, apart from the variables that they set. */
struct request {
    struct view view;
    const char *view_flag;   /* the last of those, or NULL */
    const char *option_flag; /* the last that is for a program, or NULL */
};

static _Noreturn void exit_after_output(void)
{
    if (fflush(stdout) != 0 || ferror(stdout)) {
        fail("cannot write to standard output: %s", strerror(errno));
    }
    exit(0);
}

static _Noreturn void symbolize_and_exit(char **names)
{
    if (names[0] != NULL && names[1] != NULL) {
        fail("--symbolize takes one report; try 'mymalloc --help'");
    }
    int report = names[0] == NULL ? STDIN_FILENO : open(names[0], O_RDONLY | O_CLOEXEC);
    if (report < 0) {
        fail("cannot read %s: %s", names[0], strerror(errno));
    }
    symbolize(report);
    exit_after_output();
}

static _Noreturn void view_and_exit(const struct request *request, const char *next_word)
{
    if (request->view.profile == NULL) {
        fail("%s goes with --view PROFILE", request->view_flag);
    }
    if (request->option_flag != NULL) {
        fail("--view runs no program, so %s would do nothing", request->option_flag);
    }
    if (next_word != NULL) {
        fail("--view takes one profile and no program, so '%s' is one too many; to compare two, "
             "add --base",
             next_word);
    }
    show_view(&request->view);
    exit_after_output();
}

static void set_file(const char **field, const char *flag, const char *name)
{
    if (name == NULL || name[0] == '\0') {
        fail("%s needs a file name", flag);
    }
    if (name[0] == '-') {
        fail(
            "%s needs a file name, but '%s' looks like a flag; for a file of that name, write ./%s",
            flag, name, name);
    }
    if (*field != NULL) {
        fail("%s is given twice", flag);
    }
    *field = name;
}

/* The flag in a word such as "--prof=heap", spelled out. The caller frees it. */
static char *flag_in(const char *word)
{
    size_t length = strcspn(word, "=");
    const char *meant = NULL;
    size_t matches = 0;
    for (size_t i = 0; i < sizeof shortenable / sizeof *shortenable; i++) {
        if (strncmp(word, shortenable[i], length) == 0) {
            meant = shortenable[i];
            matches++;
        }
    }
    return matches == 1 ? text_of("%s", meant) : text_of("%.*s", (int)length, word);
}

/* Acts on the flag that is the first of these words, and returns the words that it left. */
static char **take_flag(struct request *request, char **words)
{
    char *flag = flag_in(words[0]);
    const char *equals = strchr(words[0], '=');
    if (equals == NULL && strcmp(flag, "--symbolize") == 0) {
        if (request->view_flag != NULL) {
            fail("%s does not go with --symbolize", request->view_flag);
        }
        if (request->option_flag != NULL) {
            warn_user("--symbolize runs no program, so %s does nothing", request->option_flag);
        }
        symbolize_and_exit(words + 1);
    }
    if (strcmp(flag, "--help") == 0 || strcmp(flag, "-h") == 0) {
        print_help();
        exit_after_output();
    }
    if (strcmp(flag, "--version") == 0) {
        puts("mymalloc " MYMALLOC_VERSION);
        exit_after_output();
    }
    const char **field = view_field(&request->view, flag);
    bool took_next_word = equals == NULL;
    if (field != NULL) {
        set_file(field, flag, took_next_word ? words[1] : equals + 1);
        request->view_flag = words[0];
    } else {
        took_next_word = set_option(flag, equals != NULL ? equals + 1 : NULL, words[1]);
        request->option_flag = words[0];
    }
    free(flag);
    return words + 1 + took_next_word;
}

/* Stops at the program's name, so that its own flags are left alone. */
static char **take_flags(struct request *request, char **words)
{
    while (words[0] != NULL && words[0][0] == '-' && words[0][1] != '\0') {
        if (strcmp(words[0], "--") == 0) {
            return words + 1;
        }
        words = take_flag(request, words);
    }
    return words;
}

int main(int argc, char **argv)
{
    struct request request = {0};
    char **command = take_flags(&request, argv + (argc != 0));
    if (request.view_flag != NULL) {
        view_and_exit(&request, command[0]);
    }
    if (command[0] == NULL) {
        fail("no program to run; try 'mymalloc --help'");
    }
    preload_library();
    warn_about_idle_flags();
    warn_about_program(command[0]);

    /* No process stays in between, so signals and the exit status need no passing on. */
    execvp(command[0], command);
    int error = errno;
    warn_user("cannot run %s: %s", command[0], strerror(error));
    return error == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN;
}
