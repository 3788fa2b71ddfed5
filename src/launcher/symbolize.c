/* A frame in a report is "    #N function (module+0xoffset)". addr2line knows the rest. */
#include "launcher/launcher.h"

#include <errno.h>
#include <fcntl.h>
#include <regex.h>
#include <spawn.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define FRAME_PATTERN "^( *#[0-9]+ )[^ ]+ \\((.+)\\+(0x[0-9a-f]+)\\)[ \t\r]*$"
enum { WHOLE_LINE, NUMBER, MODULE, OFFSET, PARTS };

/* Starts addr2line on one address, and returns its output. */
static FILE *ask_addr2line(char *module, char *offset, pid_t *child)
{
    char *command[] = {"addr2line", "--functions", "--demangle", "--inlines", "--pretty-print",
                       "--exe",     module,        offset,       NULL};
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0) {
        fail("cannot make a pipe: %s", strerror(errno));
    }
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
    posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
    int error = posix_spawnp(child, command[0], &actions, NULL, command, environ);
    if (error != 0) {
        fail("cannot run addr2line, which is part of binutils: %s", strerror(error));
    }
    posix_spawn_file_actions_destroy(&actions);
    close(ends[1]);
    return fdopen(ends[0], "r");
}

/* Prints a frame as its place in the source, and the places where that was inlined, if known. */
static bool print_source_of(const char *number, char *module, char *offset)
{
    pid_t child = 0;
    FILE *answer = ask_addr2line(module, offset, &child);
    char *line = NULL;
    size_t room = 0;
    bool known = getline(&line, &room, answer) > 0 && strstr(line, "??:") == NULL &&
                 strstr(line, ":?") == NULL;
    if (known) {
        printf("%s%s", number, line);
    }
    while (getline(&line, &room, answer) > 0 && known) {
        printf("%*s%s", (int)strlen(number) - 1, "", line);
    }
    free(line);
    fclose(answer);
    waitpid(child, NULL, 0);
    return known;
}

static char *part_of(const char *line, regmatch_t match)
{
    return text_of("%.*s", match.rm_eo - match.rm_so, line + match.rm_so);
}

static bool print_if_frame(const regex_t *pattern, const char *line)
{
    regmatch_t parts[PARTS];
    if (regexec(pattern, line, PARTS, parts, 0) != 0) {
        return false;
    }
    char *number = part_of(line, parts[NUMBER]);
    char *module = part_of(line, parts[MODULE]);
    char *offset = part_of(line, parts[OFFSET]);
    bool printed = print_source_of(number, module, offset);
    free(number);
    free(module);
    free(offset);
    return printed;
}

void symbolize(FILE *report)
{
    regex_t pattern;
    if (regcomp(&pattern, FRAME_PATTERN, REG_EXTENDED | REG_NEWLINE) != 0) {
        fail("out of memory");
    }
    char *line = NULL;
    size_t room = 0;
    for (ssize_t length; (length = getline(&line, &room, report)) > 0; fflush(stdout)) {
        if (!print_if_frame(&pattern, line)) {
            fwrite(line, 1, (size_t)length, stdout);
        }
    }
    if (ferror(report)) {
        fail("cannot read the report: %s", strerror(errno));
    }
    free(line);
    regfree(&pattern);
}
