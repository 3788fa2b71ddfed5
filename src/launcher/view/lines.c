#include "launcher/view/lines.h"

#include "launcher/launcher.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Holds 100,000 stacks of the greatest depth. Viewing takes about three times as much memory. */
#define MAX_FILE_SIZE (256 * MIB)
#define READ_SIZE MIB

struct line {
    line_taker *take;
    void *context;
    size_t number;
    size_t length;
    char text[MAX_LINE_LENGTH + 1];
};

static void hand_over(struct line *line, enum line_end end)
{
    while (line->length != 0 && strchr(" \t", line->text[line->length - 1]) != NULL) {
        line->length--;
    }
    line->text[line->length] = '\0';
    if (line->length != 0 || end == LINE_NO_TEXT) {
        line->take(line->context, line->text + strspn(line->text, " \t"), line->number, end);
    }
    line->length = 0;
}

static void take_byte(char byte, void *context)
{
    struct line *line = context;
    if (byte == '\n') {
        hand_over(line, LINE_WHOLE);
        line->number++;
    } else if (byte == '\0' || line->length == MAX_LINE_LENGTH) {
        hand_over(line, LINE_NO_TEXT);
    } else {
        line->text[line->length++] = byte;
    }
}

struct timespec read_lines(const char *name, line_taker *take, void *context)
{
    static char bytes[READ_SIZE];
    struct line line = {.take = take, .context = context, .number = 1};
    struct decoder decoder = {.put = take_byte, .context = &line};
    struct stat status;
    int file = open(name, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    if (file < 0 || fstat(file, &status) != 0) {
        fail("cannot read %s: %s", name, strerror(errno));
    }
    size_t done = 0;
    for (ssize_t size; (size = read(file, bytes, sizeof bytes)) != 0;) {
        if (size < 0) {
            fail("cannot read %s: %s", name, strerror(errno));
        }
        /* First, since a huge file is more often no profile at all. */
        decoder_feed(&decoder, bytes, (size_t)size);
        done += (size_t)size;
        if (max_size(done, (size_t)status.st_size) > MAX_FILE_SIZE) {
            fail("%s is too large: a profile may have up to %zu MiB", name, MAX_FILE_SIZE / MIB);
        }
        if (done / MIB != (done - (size_t)size) / MIB) {
            show_progress("reading, %zu MiB so far", done / MIB);
        }
    }
    decoder_finish(&decoder);
    hand_over(&line, LINE_CUT);
    fstat(file, &status); /* a pipe is as new as its last bytes */
    close(file);
    return status.st_mtim;
}
