#include "launcher/launcher.h"

#include <errno.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The directory that holds the library: where it is installed, or else the top of a build tree. */
static char *find_directory(void)
{
    static const char *const places[] = {LIBRARY_DIRECTORY_FROM_LAUNCHER, ".."};
    char *launcher = realpath("/proc/self/exe", NULL);
    if (launcher == NULL) {
        fail("cannot find its own place through /proc: %s", strerror(errno));
    }
    const char *home = dirname(launcher);
    char *found = NULL;
    for (size_t i = 0; found == NULL && i < sizeof places / sizeof *places; i++) {
        char *directory = text_of("%s/%s", home, places[i]);
        char *library = text_of("%s/%s", directory, LIBRARY_NAME);
        found = access(library, R_OK) == 0 ? realpath(directory, NULL) : NULL;
        free(library);
        free(directory);
    }
    if (found == NULL) {
        fail("cannot find %s in %s/%s", LIBRARY_NAME, home, places[0]);
    }
    free(launcher);
    return found;
}

/* In front, so that this malloc wins over any other in the list. */
static void prepend(const char *variable, const char *item)
{
    const char *old = getenv(variable);
    char *list = old == NULL || *old == '\0' ? text_of("%s", item) : text_of("%s:%s", item, old);
    setenv(variable, list, 1);
    free(list);
}

void preload_library(void)
{
    char *directory = find_directory();
    if (strchr(directory, ' ') == NULL && strchr(directory, ':') == NULL) {
        char *library = text_of("%s/%s", directory, LIBRARY_NAME);
        prepend("LD_PRELOAD", library);
        free(library);
    } else if (strpbrk(directory, ":;") == NULL) {
        /* LD_PRELOAD is split at spaces and has no quoting. LD_LIBRARY_PATH is not. */
        prepend("LD_LIBRARY_PATH", directory);
        prepend("LD_PRELOAD", LIBRARY_NAME);
    } else {
        fail("the dynamic linker cannot preload from %s; use a path without ':' or ';'", directory);
    }
    free(directory);
}
