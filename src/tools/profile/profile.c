#include "tools/profile/profile.h"

#include "base/guarded.h"
#include "base/output/file.h"
#include "base/output/numbered_file.h"
#include "base/output/output.h"
#include "base/output/report.h"
#include "tools/profile/profile_text.h"
#include "tools/profile/tallies.h"

#include <errno.h>

static struct output own_file;
/* Keeps two writers of that file apart. No allocation waits for it. */
static struct lock writing;
static struct numbered_files dumps;

void profile_start(const char *name)
{
    output_init(&own_file, name, OUTPUT_EXCLUSIVE);
    output_descriptor(&own_file, report_begin);
}

void profile_forget_parent(void)
{
    output_forget(&own_file);
    writing = (struct lock){0};
    dumps.number = 0;
    tallies_forget_peak();
}

static int write_to(struct output *output, void (*complain_to)(struct printer *))
{
    int file = output_descriptor(output, complain_to);
    if (file < 0) {
        return output->error;
    }
    struct array text = profile_text();
    int error = text.incomplete ? ENOMEM : output_empty(output, file);
    if (error == 0) {
        error = file_write(file, text.items, text.count);
    }
    array_release(&text);
    if (error != 0 && complain_to != NULL) {
        output_complain(output, "write", error, complain_to);
    }
    return error;
}

int profile_write(const char *name)
{
    if (name == NULL) {
        lock_acquire(&writing);
        int error = write_to(&own_file, report_begin);
        lock_release(&writing);
        return error;
    }
    struct output *output = guarded_map(sizeof *output); /* too large for a small stack */
    if (output == NULL) {
        return ENOMEM;
    }
    output_init(output, name, OUTPUT_SHARED);
    int error = write_to(output, NULL);
    if (error == OUTPUT_IS_PROGRAM) {
        /* The caller has errno for other failures, but "Text file busy" would not explain this. */
        output_complain(output, "write", error, report_begin);
    }
    output_forget(output);
    guarded_unmap(output);
    return error;
}

/* A name such as /dev/stdout leads to the one place that is meant, and has no neighbours. */
static bool can_be_numbered(const char *path)
{
    struct stat status;
    return !link_status(path, &status) || S_ISREG(status.st_mode);
}

void profile_write_numbered(void)
{
    static int last_error;
    if (output_descriptor(&own_file, report_begin) < 0) {
        return;
    }
    if (!can_be_numbered(own_file.path)) {
        profile_write(NULL);
        return;
    }
    struct array text = profile_text();
    int error = text.incomplete
                    ? ENOMEM
                    : numbered_file_write(&dumps, own_file.path, text.items, text.count);
    array_release(&text);
    if (error != 0 && error != last_error) {
        report_line("cannot write a numbered profile beside %s: %s", own_file.path,
                    error_text(error));
    }
    last_error = error;
}
