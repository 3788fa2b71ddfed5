/* A tool of binutils that keeps running, and answers each line that it is sent. */
#pragma once

#include <stdio.h>
#include <sys/types.h>

/* All zero bytes are a tool that is not running. */
struct tool {
    pid_t process;
    FILE *answers;
    char *line;
    size_t room;
};

/* Returns 0 or an errno. */
int tool_start(struct tool *tool, char *const *command);
void tool_stop(struct tool *tool);

/* The question must end with a newline. A tool that is not running ignores it. */
void tool_ask(struct tool *tool, const char *question);
/* The next line of its answers without the newline, or NULL. It lasts until the next call. */
const char *tool_answer(struct tool *tool);
