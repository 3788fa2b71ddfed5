#include "launcher/view/picture_file.h"

#include "base/output/file.h"
#include "base/output/program_file.h"
#include "launcher/launcher.h"
#include "launcher/view/profile_file.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool leads_to(const char *name, const struct stat *file)
{
    struct stat status;
    return name != NULL && stat(name, &status) == 0 && is_same_file(&status, file);
}

static bool begins_as_profile(const char *name)
{
    char opening[sizeof PROFILE_OPENING] = "";
    int file = file_open(name, O_RDONLY);
    file_read(file, 0, opening, strlen(PROFILE_OPENING));
    file_close(file);
    return strcmp(opening, PROFILE_OPENING) == 0;
}

void check_picture_file(const char *name, const char *profile, const char *base)
{
    struct stat status;
    if (stat(name, &status) != 0 || !S_ISREG(status.st_mode)) {
        return;
    }
    if (leads_to(profile, &status) || leads_to(base, &status) || begins_as_profile(name)) {
        fail("--picture will not overwrite %s, which is a profile", name);
    }
    if (is_program_file(name)) {
        fail("--picture will not overwrite %s, which is a program or a library", name);
    }
}

/* Returns 0 or an errno, as the next two do. */
static int write_and_close(int file, const char *bytes, size_t size)
{
    if (file < 0) {
        return errno;
    }
    int error = file_write(file, bytes, size);
    return close(file) != 0 && error == 0 ? errno : error;
}

static int replace(const char *path, mode_t mode, const char *bytes, size_t size)
{
    char *draft = text_of("%.*s.mymalloc-XXXXXX", (int)(basename(path) - path), path);
    int file = mkostemp(draft, O_CLOEXEC);
    if (file >= 0) {
        fchmod(file, mode); /* some file systems have no modes */
    }
    int error = write_and_close(file, bytes, size);
    if (error == 0 && rename(draft, path) != 0) {
        error = errno;
    }
    if (error != 0 && file >= 0) {
        unlink(draft);
    }
    free(draft);
    return error;
}

static int write_to(const char *name, const char *bytes, size_t size)
{
    struct stat status;
    if (lstat(name, &status) != 0) {
        mode_t forbidden = umask(0);
        umask(forbidden);
        return replace(name, DEFFILEMODE & ~forbidden, bytes, size);
    }
    if (stat(name, &status) != 0 || !S_ISREG(status.st_mode)) {
        return write_and_close(file_open(name, O_WRONLY | O_CREAT), bytes, size);
    }
    char *path = access(name, W_OK) == 0 ? realpath(name, NULL) : NULL; /* a link stays one */
    int error = path != NULL ? replace(path, status.st_mode & ACCESSPERMS, bytes, size) : errno;
    free(path);
    return error;
}

void write_picture_file(const char *name, const char *bytes, size_t size)
{
    signal(SIGXFSZ, SIG_IGN); /* it would leave the draft behind */
    int error = write_to(name, bytes, size);
    if (error != 0) {
        fail("cannot write %s: %s", name, strerror(error));
    }
}
