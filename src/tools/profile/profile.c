#include "tools/profile/profile.h"

#include "base/guarded.h"
#include "base/options/options.h"
#include "base/output/file.h"
#include "base/output/numbered_file.h"
#include "base/output/output.h"
#include "base/output/report.h"
#include "tools/profile/tallies.h"

#include <errno.h>
#include <string.h>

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

static void add(struct amount *sum, struct amount amount)
{
    sum->blocks += amount.blocks;
    sum->bytes += amount.bytes;
}

static void print_amounts(struct printer *printer, const struct tally_copy *tally)
{
    print(printer, "%6zu: %8zu [%6zu: %8zu] @", tally->live.blocks, tally->live.bytes,
          tally->ever.blocks, tally->ever.bytes);
}

static void print_tally(struct printer *printer, const struct tally_copy *tally)
{
    print_amounts(printer, tally);
    for (unsigned i = 0; i < tally->stack->depth; i++) {
        /* pprof takes all but the first for return addresses, and steps back into the call. */
        code_place call = tally->stack->calls[i];
        print(printer, " 0x%lx", place_module(call)->bias + place_offset(call) + (i != 0));
    }
    print(printer, "\n");
}

static void print_profile(struct printer *printer, const struct tally_copy *tallies, size_t count)
{
    struct tally_copy sum = {0};
    for (size_t i = 0; i < count; i++) {
        add(&sum.live, tallies[i].live);
        add(&sum.ever, tallies[i].ever);
    }
    print(printer, "heap profile: ");
    print_amounts(printer, &sum);
    print(printer, " heap_v2/%zu\n", SAMPLE_PERIOD);
    for (size_t i = 0; i < count; i++) {
        print_tally(printer, &tallies[i]);
    }
    print(printer, "\nMAPPED_LIBRARIES:\n");
    struct array maps = file_read_maps();
    print_bytes(printer, maps.items, excess_over(maps.count, 1));
    array_release(&maps);
    print_flush(printer);
}

static void gather(void *text, const char *bytes, size_t size)
{
    char *room = array_extend(text, size);
    if (room != NULL) {
        memcpy(room, bytes, size);
    }
}

/* The whole profile, as an array of char. It is incomplete if memory ran out. */
static struct array compose(void)
{
    struct array text = ARRAY_OF(char);
    struct array tallies = tallies_copy(options.profile_at == PROFILE_AT_PEAK);
    struct printer printer;
    printer_to_sink(&printer, gather, &text);
    print_profile(&printer, tallies.items, tallies.count);
    text.incomplete |= tallies.incomplete;
    array_release(&tallies);
    return text;
}

static int write_to(struct output *output, void (*complain_to)(struct printer *))
{
    int file = output_descriptor(output, complain_to);
    if (file < 0) {
        return output->error;
    }
    struct array text = compose();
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
    struct array text = compose();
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
