#include "base/output/file.h"

#include "base/keep_errno.h"

#include <fcntl.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { READ_SIZE = 4096, NEW_FILE_MODE = 0666 };

int file_open(const char *path, int flags)
{
    return (int)syscall(SYS_openat, AT_FDCWD, path, flags | O_CLOEXEC | O_NOCTTY, NEW_FILE_MODE);
}

void file_close(int file)
{
    if (file >= 0) {
        syscall(SYS_close, file);
    }
}

bool file_status(int file, struct stat *status)
{
    return syscall(SYS_newfstatat, file, "", status, AT_EMPTY_PATH) == 0;
}

bool path_status(const char *path, struct stat *status)
{
    return syscall(SYS_newfstatat, AT_FDCWD, path, status, 0) == 0;
}

bool link_status(const char *path, struct stat *status)
{
    return syscall(SYS_newfstatat, AT_FDCWD, path, status, AT_SYMLINK_NOFOLLOW) == 0;
}

size_t file_read(int file, size_t offset, void *bytes, size_t size)
{
    long got = syscall(SYS_pread64, file, bytes, size, offset);
    return got > 0 ? (size_t)got : 0;
}

int file_write(int file, const char *bytes, size_t size)
{
    KEEP_ERRNO;
    int error = 0;
    while (size != 0 && error == 0) {
        long written = syscall(SYS_write, file, bytes, size);
        if (written > 0) {
            bytes += written;
            size -= (size_t)written;
        } else if (written == 0 || errno != EINTR) {
            error = written == 0 ? EIO : errno;
        }
    }
    return error;
}

const char *error_text(int error)
{
    const char *text = strerrordesc_np(error);
    return text != NULL ? text : "Unknown error";
}

static int read_to_end(int file, size_t most, struct array *bytes)
{
    while (bytes->count <= most) {
        char *room = array_extend(bytes, READ_SIZE);
        if (room == NULL) {
            return ENOMEM;
        }
        long got = syscall(SYS_read, file, room, READ_SIZE);
        bytes->count -= READ_SIZE - (got > 0 ? (size_t)got : 0);
        if (got == 0 || (got < 0 && errno != EINTR)) {
            return got == 0 ? 0 : errno;
        }
    }
    return EFBIG;
}

int file_read_stream(const char *path, size_t most, struct array *bytes)
{
    /* Opening must not wait for a pipe's writer, who may be long gone. Reading does wait. */
    int file = file_open(path, O_RDONLY | O_NONBLOCK);
    int error = file < 0 || fcntl(file, F_SETFL, 0) != 0 ? errno : read_to_end(file, most, bytes);
    file_close(file);
    return error;
}

struct array file_read_text(const char *path)
{
    struct array text = ARRAY_OF(char);
    int file = file_open(path, O_RDONLY);
    if (file < 0) {
        return text;
    }
    size_t size = 0;
    for (size_t got = 1; got != 0; size += got) {
        text.count = size;
        char *room = array_extend(&text, READ_SIZE);
        got = room != NULL ? file_read(file, size, room, READ_SIZE) : 0;
    }
    file_close(file);
    text.count = size + 1;
    if (size == 0 || text.incomplete) {
        errno = text.incomplete ? ENOMEM : ENODATA;
        array_release(&text);
    }
    return text;
}

struct array file_read_maps(void)
{
    /* The first is empty once the main thread has ended. Emulators translate only the first. */
    struct array maps = file_read_text("/proc/self/maps");
    return maps.count != 0 ? maps : file_read_text("/proc/thread-self/maps");
}
