#include "tools/service/scenario.h"

#include <dirent.h>
#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MIB = 1 << 20, CHILD_SECONDS = 120 };

static struct {
    void (*prepare)(void);
    void (*body)(void);
    const char *const *variables;
    char folder[sizeof "/tmp/mymalloc-XXXXXX"];
} next;

/* The new process has other addresses, but the same distances between its functions. */
static void start_afresh(void)
{
    char distance[32];
    snprintf(distance, sizeof distance, "%lu", (uintptr_t)next.body - (uintptr_t)play);
    REQUIRE(chdir(next.folder) == 0);
    if (next.prepare != NULL) {
        next.prepare();
    }
    execle("/proc/self/exe", "test", "play", distance, NULL, next.variables);
    require_failed("exec", __FILE__, __LINE__);
}

void play_if_asked(int argc, char **argv)
{
    if (argc == 3 && strcmp(argv[1], "play") == 0) {
        ((void (*)(void))((uintptr_t)play + strtoul(argv[2], NULL, 10)))();
        exit(0);
    }
}

static int remove_entry(const char *path, __attribute__((unused)) const struct stat *status,
                        __attribute__((unused)) int kind, __attribute__((unused)) struct FTW *place)
{
    return remove(path);
}

const char *play(void (*prepare)(void), void (*body)(void), const char *const *variables)
{
    next = (__typeof__(next)){prepare, body, variables, "/tmp/mymalloc-XXXXXX"};
    assert_non_null(mkdtemp(next.folder));
    const struct outcome *outcome = run_in_child(start_afresh);
    nftw(next.folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
    if (outcome->signal != 0 || outcome->exit_status != 0) {
        fail_msg("signal %d, status %d:\n%s", outcome->signal, outcome->exit_status,
                 outcome->output);
    }
    return outcome->output;
}

void nap(void)
{
    usleep(2000);
}

int start_child(void (*body)(void))
{
    pid_t child = fork();
    REQUIRE(child >= 0);
    if (child == 0) {
        alarm(CHILD_SECONDS);
        body();
        exit(0);
    }
    return child;
}

void await_child(int child)
{
    int status = -1;
    REQUIRE(waitpid(child, &status, 0) == child && status == 0);
}

int helper_id(void)
{
    DIR *tasks = opendir("/proc/self/task");
    REQUIRE(tasks != NULL);
    int id = 0;
    for (struct dirent *task; id == 0 && (task = readdir(tasks)) != NULL;) {
        if (strcmp(text_of_file("/proc/self/task/%s/comm", task->d_name), "mymalloc\n") == 0) {
            id = (int)strtol(task->d_name, NULL, 10);
        }
    }
    closedir(tasks);
    return id;
}

const char *text_of_file(const char *format, ...)
{
    static char text[MIB];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    int file = open(text, O_RDONLY);
    ssize_t size = file >= 0 ? read(file, text, sizeof text - 1) : 0;
    text[size > 0 ? size : 0] = '\0';
    if (file >= 0) {
        close(file);
    }
    return text;
}

size_t count_in(const char *text, const char *words)
{
    size_t count = 0;
    for (; (text = strstr(text, words)) != NULL; text++) {
        count++;
    }
    return count;
}

void work_in_rounds(void)
{
    for (size_t round = 0; round < 5; round++) {
        void *blocks[12];
        for (size_t i = 0; i < 12; i++) {
            blocks[i] = memset(malloc(4 * MIB), 1, 4 * MIB);
        }
        for (size_t i = 0; i < 12; i++) {
            free(blocks[i]);
        }
    }
}
