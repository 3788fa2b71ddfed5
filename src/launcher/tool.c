#include "launcher/tool.h"

#include "launcher/launcher.h"

#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

int tool_start(struct tool *tool, char *const *command)
{
    /* Unlike a pipe, a socket can be written without the risk of SIGPIPE. */
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0) {
        return errno;
    }
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
    posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
    int error = posix_spawnp(&tool->process, command[0], &actions, NULL, command, environ);
    posix_spawn_file_actions_destroy(&actions);
    close(ends[1]);
    if (error == 0) {
        tool->answers = demand_memory(fdopen(ends[0], "r"));
    } else {
        close(ends[0]);
    }
    return error;
}

void tool_stop(struct tool *tool)
{
    if (tool->answers != NULL) {
        fclose(tool->answers);
        waitpid(tool->process, NULL, 0);
        free(tool->line);
        *tool = (struct tool){0};
    }
}

void tool_ask(struct tool *tool, const char *question)
{
    if (tool->answers != NULL) {
        send(fileno(tool->answers), question, strlen(question), MSG_NOSIGNAL);
    }
}

const char *tool_answer(struct tool *tool)
{
    if (tool->answers == NULL || getline(&tool->line, &tool->room, tool->answers) <= 0) {
        return NULL;
    }
    tool->line[strcspn(tool->line, "\n")] = '\0';
    return tool->line;
}
