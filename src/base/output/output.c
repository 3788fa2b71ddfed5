#include "base/output/output.h"

#include "base/os.h"
#include "base/output/file.h"
#include "base/output/program_file.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

/* Above what shells and most programs number by hand, and below the usual limit of 1024. */
enum { HIGH_DESCRIPTOR = 768 };

static void hold_copy(struct held_file *held, int descriptor, int command, int least)
{
    int copy = -1;
    for (; copy < 0 && least > STDERR_FILENO; least /= 2) {
        copy = fcntl(descriptor, command, least);
    }
    struct stat status;
    if (copy >= 0 && file_status(copy, &status)) {
        held->device = status.st_dev;
        held->inode = status.st_ino;
        held->descriptor = copy;
    }
}

void held_file_take(struct held_file *held, int descriptor, enum on_exec on_exec)
{
    hold_copy(held, descriptor, on_exec == KEEP_ON_EXEC ? F_DUPFD : F_DUPFD_CLOEXEC,
              HIGH_DESCRIPTOR);
}

void held_file_take_from(struct held_file *held, int descriptor, int least)
{
    hold_copy(held, descriptor, F_DUPFD_CLOEXEC, least);
}

int held_file_descriptor(const struct held_file *held)
{
    int descriptor = held->descriptor;
    struct stat status;
    bool ours = descriptor != 0 && file_status(descriptor, &status) &&
                status.st_dev == held->device && status.st_ino == held->inode;
    return ours ? descriptor : -1;
}

void held_file_drop(struct held_file *held)
{
    file_close(held_file_descriptor(held));
    held->descriptor = 0;
}

/* Adds to a path. One that would be too long ends up PATH_MAX - 1 long, and is refused. */
static void append(void *context, const char *text, size_t size)
{
    char *path = context;
    size_t used = strlen(path);
    size = min_size(size, PATH_MAX - 1 - used);
    memcpy(path + used, text, size);
    path[used + size] = '\0';
}

void output_init(struct output *output, const char *name, enum output_sharing sharing)
{
    output->sharing = sharing;
    output->owner = os_process_id();
    if (name[0] != '/' && getcwd(output->pattern, sizeof output->pattern) != NULL) {
        append(output->pattern, "/", 1);
    }
    output->name_start = strlen(output->pattern);
    append(output->pattern, name, strlen(name));
}

/* Adds a pattern to the path, with the process id for each "%p". Returns whether it had any. */
static bool extend_path(struct output *output, const char *pattern)
{
    bool has_process_id = false;
    struct printer printer;
    printer_to_sink(&printer, append, output->path);
    for (const char *at = pattern; *at != '\0'; at++) {
        if (strncmp(at, "%%p", 3) == 0) {
            print_bytes(&printer, ++at, 1);
        } else if (strncmp(at, "%p", 2) == 0) {
            has_process_id = true;
            print(&printer, "%d", os_process_id());
            at++;
        } else {
            print_bytes(&printer, at, 1);
        }
    }
    print_flush(&printer);
    return has_process_id;
}

/*
 * Claims a file for this process, unless another has. A claim is a lock whose length is the process
 * id. It passes through fork and exec with the descriptor, so a descendant sees it even after the
 * claimant has ended, and the claimant still knows it for its own after an exec.
 */
static bool claim(int file)
{
    struct flock own = {.l_type = F_RDLCK, .l_len = os_process_id()};
    struct flock other = {.l_type = F_WRLCK};
    if (fcntl(file, F_OFD_SETLK, &own) != 0 || fcntl(file, F_OFD_GETLK, &other) != 0) {
        return true; /* a file system without locks */
    }
    return other.l_type == F_UNLCK || other.l_len == own.l_len;
}

static int open_path(const struct output *output, int access)
{
    if (strlen(output->path) == PATH_MAX - 1) {
        errno = ENAMETOOLONG;
        return -1;
    }
    if (is_program_file(output->path)) {
        errno = OUTPUT_IS_PROGRAM;
        return -1;
    }
    return file_open(output->path, access | O_CREAT | O_APPEND);
}

/* Opens a regular file that no other process writes. Sets whether it had to be claimed. */
static int open_exclusive(struct output *output, bool *claimed)
{
    if (output->owner == os_process_id()) {
        int file = open_path(output, O_RDWR);
        *claimed = file >= 0 && claim(file);
        if (*claimed || file < 0) {
            return file;
        }
        file_close(file);
        output->owner = 0;
    }
    extend_path(output, ".%p");
    return open_path(output, O_WRONLY);
}

static void open_output(struct output *output)
{
    output->path[0] = '\0';
    append(output->path, output->pattern, output->name_start);
    bool has_process_id = extend_path(output, output->pattern + output->name_start);
    struct stat status;
    bool is_device_or_pipe = path_status(output->path, &status) && !S_ISREG(status.st_mode);
    bool exclusive = output->sharing == OUTPUT_EXCLUSIVE && !is_device_or_pipe;
    bool claimed = false;
    int file = exclusive && !has_process_id ? open_exclusive(output, &claimed)
                                            : open_path(output, O_WRONLY);
    if (file >= 0 && (!exclusive || output->opened || ftruncate(file, 0) == 0)) {
        held_file_take(&output->held, file, claimed ? KEEP_ON_EXEC : CLOSE_ON_EXEC);
    }
    int error = errno;
    output->error = file < 0 || held_file_descriptor(&output->held) < 0 ? error : 0;
    output->opened = true;
    file_close(file);
}

void output_complain(const struct output *output, const char *verb, int error,
                     void (*complain_to)(struct printer *printer))
{
    const char *reason = error == OUTPUT_IS_PROGRAM
                             ? "it is a program or a library, and was left as it is"
                             : error_text(error);
    struct printer printer;
    complain_to(&printer);
    print(&printer, "mymalloc: cannot %s %s: %s\n", verb, output->path, reason);
    print_flush(&printer);
}

int output_descriptor(struct output *output, void (*complain_to)(struct printer *printer))
{
    int descriptor = held_file_descriptor(&output->held);
    if (descriptor >= 0 || output->pattern[0] == '\0') {
        return descriptor;
    }
    lock_acquire(&output->lock);
    bool tries = output->error == 0 && held_file_descriptor(&output->held) < 0;
    if (tries) {
        open_output(output);
    }
    int error = output->error;
    lock_release(&output->lock);
    if (tries && error != 0 && complain_to != NULL) {
        output_complain(output, "open", error, complain_to);
    }
    return held_file_descriptor(&output->held);
}

int output_empty(const struct output *output, int descriptor)
{
    /* The program may have built one there since the file was opened. */
    if (is_program_file(output->path)) {
        return OUTPUT_IS_PROGRAM;
    }
    /* A pipe or a device cannot be emptied, and need not be. */
    return ftruncate(descriptor, 0) == 0 || errno == EINVAL ? 0 : errno;
}

void output_forget(struct output *output)
{
    /* A claimed file stays open, though unused, to keep the claim alive. */
    int descriptor = held_file_descriptor(&output->held);
    if (descriptor >= 0 && fcntl(descriptor, F_GETFD) == FD_CLOEXEC) {
        file_close(descriptor);
    }
    output->held.descriptor = 0;
    output->lock = (struct lock){0};
    output->opened = false;
}
