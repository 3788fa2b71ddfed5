/*
 * Copies a report, and rewrites the lines that are frames. A module may have been rebuilt since, so
 * all frames that have arrived are compared with their files before the first is rewritten.
 */
#include "base/output/text.h"
#include "launcher/frame_line.h"
#include "launcher/launcher.h"
#include "launcher/memo.h"
#include "launcher/names.h"
#include "launcher/source.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Few reports are longer. One that is, or a line that is, is taken in parts. */
#define MAX_PENDING (16 * MIB)

enum trust {
    TRUST_ALL,
    TRUST_NAMED, /* the file may have changed, so only frames whose name it confirms get lines */
    TRUST_NONE,
};

/* What is known about a module's path, for as long as it leads to the same file. */
struct verdict {
    const struct binary *binary;
    enum trust trust;
};

struct report {
    struct array pending; /* of char */
    bool is_dated;
    struct timespec date;
    /* The number that the next line's frame must have to be a call for certain, or -1. */
    long certain_call;
};

static struct verdict first_verdict(const struct report *report, const char *module)
{
    const struct binary *binary = binary_at(module);
    if (binary == NULL) {
        int error = errno;
        char *path = text_of("%s", module);
        if (cut_mark(path, REPLACED_MARK) || cut_mark(path, DELETED_MARK)) {
            warn_user("warning: %s was replaced while it ran, so its frames get no lines", path);
        } else if (strchr(path, '/') != NULL) {
            warn_user("warning: cannot read %s, so its frames get no lines: %s", path,
                      strerror(error));
        }
        free(path);
        return (struct verdict){NULL, TRUST_NONE};
    }
    if (report->is_dated && binary_is_newer(binary, report->date)) {
        warn_user("warning: %s is newer than the report, so its lines may be wrong", module);
        return (struct verdict){binary, TRUST_NAMED};
    }
    return (struct verdict){binary, TRUST_ALL};
}

static struct verdict *verdict_on(const struct report *report, const char *module)
{
    static void *memos;
    struct memo *memo = memo_of(&memos, text_of("%p %s", (const void *)binary_at(module), module));
    if (memo->answer == NULL) {
        struct verdict *verdict = demand_memory(malloc(sizeof *verdict));
        *verdict = first_verdict(report, module);
        memo->answer = verdict;
    }
    return memo->answer;
}

static uintptr_t offset_of(const struct frame_line *frame)
{
    return strtoul(frame->offset, NULL, 16);
}

/* Not if it is unknown, or has been demangled on its way here. */
static bool has_symbol(const struct frame_line *frame)
{
    return strpbrk(frame->function, "?(:") == NULL;
}

static void check_frame(struct report *report, const struct frame_line *frame)
{
    struct verdict *verdict = verdict_on(report, frame->module);
    const struct binary *binary = verdict->binary;
    long number = strtol(frame->number + 1, NULL, 10);
    bool must_be_call = number == report->certain_call;
    enum site site =
        binary != NULL ? binary_site(binary, offset_of(frame)) : SITE_OUTSIDE_FUNCTIONS;
    report->certain_call = site != SITE_OUTSIDE_FUNCTIONS && number < LONG_MAX ? number + 1 : -1;
    if (verdict->trust == TRUST_NONE) {
        return;
    }
    if ((must_be_call && site == SITE_NO_CALL) ||
        (has_symbol(frame) && binary_contradicts(binary, offset_of(frame), frame->function))) {
        verdict->trust = TRUST_NONE;
        warn_user("warning: %s has changed since the report, so its frames get no lines",
                  frame->module);
    }
}

static void check_line(struct report *report, const char *line, size_t length)
{
    /* Other stacks may begin at a faulty instruction. */
    static const char heading[] = "allocated by:";
    struct frame_line frame;
    if (frame_line_parse(line, length, &frame)) {
        check_frame(report, &frame);
        frame_line_free(&frame);
    } else {
        report->certain_call = memmem(line, length, heading, strlen(heading)) != NULL ? 0 : -1;
    }
}

static void print_frame(const struct report *report, const struct frame_line *frame)
{
    const struct verdict *verdict = verdict_on(report, frame->module);
    bool is_trusted =
        verdict->trust == TRUST_ALL || (verdict->trust == TRUST_NAMED && has_symbol(frame));
    const char *source = is_trusted ? source_of(verdict->binary, offset_of(frame)) : NULL;
    printf("%s%s ", frame->prefix, frame->number);
    if (source != NULL) {
        print_source(frame->prefix, frame->number, source, frame->ending);
    } else {
        printf("%s (%s+%s)", full_name(frame->function), frame->module, frame->offset);
    }
    fputs(frame->ending, stdout);
}

static void print_line(struct report *report, const char *line, size_t length)
{
    struct frame_line frame;
    if (frame_line_parse(line, length, &frame)) {
        print_frame(report, &frame);
        frame_line_free(&frame);
    } else {
        fwrite(line, 1, length, stdout);
    }
}

static size_t line_length(const char *line, const char *end)
{
    const char *newline = memchr(line, '\n', (size_t)(end - line));
    return (size_t)((newline != NULL ? newline : end) - line);
}

/* Passes on the first `size` bytes of what is pending. */
static void pass_on(struct report *report, size_t size)
{
    if (size == 0) {
        return;
    }
    char *text = report->pending.items;
    const char *end = text + size;
    for (size_t at = 0, length = 0; at < size; at += length + 1) {
        length = line_length(text + at, end);
        check_line(report, text + at, length);
    }
    for (size_t at = 0, length = 0; at < size; at += length + 1) {
        length = line_length(text + at, end);
        print_line(report, text + at, length);
        fputs(at + length < size ? "\n" : "", stdout);
    }
    report->pending.count -= size;
    memmove(text, end, report->pending.count);
}

static void pass_on_lines(struct report *report)
{
    const char *text = report->pending.items;
    size_t size = report->pending.count;
    const char *last = size != 0 ? memrchr(text, '\n', size) : NULL;
    if (last != NULL || size >= MAX_PENDING) {
        pass_on(report, last != NULL ? (size_t)(last + 1 - text) : size);
    }
}

static void take_byte(char byte, void *pending)
{
    *(char *)demand_items(pending, 1) = byte;
}

static bool has_more_now(int file)
{
    return poll(&(struct pollfd){.fd = file, .events = POLLIN}, 1, 0) > 0;
}

void symbolize(int file)
{
    struct stat status = {0};
    struct report report = {.pending = ARRAY_OF(char), .certain_call = -1};
    report.is_dated = fstat(file, &status) == 0 && S_ISREG(status.st_mode);
    report.date = status.st_mtim;
    struct decoder decoder = {.put = take_byte, .context = &report.pending};
    char bytes[BUFSIZ];
    for (ssize_t size; fflush(stdout) == 0 && (size = read(file, bytes, sizeof bytes)) != 0;) {
        if (size < 0) {
            fail("cannot read the report: %s", strerror(errno));
        }
        decoder_feed(&decoder, bytes, (size_t)size);
        /* All that has arrived is shown before each wait for more. */
        if (!has_more_now(file) || report.pending.count >= MAX_PENDING) {
            pass_on_lines(&report);
        }
    }
    decoder_finish(&decoder);
    pass_on(&report, report.pending.count);
    sources_close();
    names_close();
}
