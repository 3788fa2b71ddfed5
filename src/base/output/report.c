#include "base/output/report.h"

#include "base/lock.h"
#include "base/output/file.h"
#include "base/output/output.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

THREAD_LOCAL const char *report_function = "malloc";

static struct output log_file;
static struct held_file first_stderr;
static void (*_Atomic explainer)(struct printer *printer);

static int stderr_descriptor(void)
{
    int held = held_file_descriptor(&first_stderr);
    return held >= 0 ? held : STDERR_FILENO;
}

static void begin_on_stderr(struct printer *printer)
{
    printer_to_file(printer, stderr_descriptor());
}

static int report_descriptor(void)
{
    int file = output_descriptor(&log_file, begin_on_stderr);
    return file >= 0 ? file : stderr_descriptor();
}

void report_to_file(const char *name)
{
    output_init(&log_file, name, OUTPUT_SHARED);
    output_descriptor(&log_file, begin_on_stderr);
}

void report_hold_stderr(void)
{
    held_file_take(&first_stderr, STDERR_FILENO, CLOSE_ON_EXEC);
}

void report_forget_files(void)
{
    output_forget(&log_file);
    /* A daemon that kept this would keep its starter waiting for the end of a pipe. */
    held_file_drop(&first_stderr);
}

void report_begin(struct printer *printer)
{
    printer_to_file(printer, report_descriptor());
}

static void write_gathered(struct array *text)
{
    file_write(report_descriptor(), text->items, text->count);
    array_release(text);
}

static void gather(void *context, const char *text, size_t size)
{
    char *room = array_extend(context, size);
    if (room != NULL) {
        memcpy(room, text, size);
    } else {
        write_gathered(context);
        file_write(report_descriptor(), text, size);
    }
}

struct printer *report_begin_long(struct long_report *report)
{
    report->text = ARRAY_OF(char);
    printer_to_sink(&report->printer, gather, &report->text);
    return &report->printer;
}

void report_end_long(struct long_report *report)
{
    print_flush(&report->printer);
    write_gathered(&report->text);
}

void report_line(const char *format, ...)
{
    struct printer printer;
    report_begin(&printer);
    print(&printer, "mymalloc: ");
    va_list arguments;
    va_start(arguments, format);
    print_list(&printer, format, arguments);
    va_end(arguments);
    print(&printer, "\n");
    print_flush(&printer);
}

void report_fault(struct printer *printer, const char *fault, const void *address)
{
    print(printer, "mymalloc: %s(): %s: %p\n", report_function, fault, address);
}

void report_set_explainer(void (*explain)(struct printer *printer))
{
    explainer = explain;
}

void report_abort(void)
{
    /* A crash handler that allocates must not hang on a lock that this thread holds. */
    lock_allow_reentry();
    abort();
}

void report_misuse(const char *fault, const void *address)
{
    struct printer printer;
    report_begin(&printer);
    report_fault(&printer, fault, address);
    print_flush(&printer);
    void (*explain)(struct printer *) = atomic_exchange(&explainer, NULL);
    if (explain != NULL) {
        lock_allow_reentry();
        explain(&printer);
        print_flush(&printer);
    }
    report_abort();
}
