#include "tools/profile/trace.h"

#include "base/output/file.h"
#include "base/output/output.h"
#include "base/output/report.h"

#include <string.h>

static struct lock lock;
static struct output output;
static bool started;
static bool failed;

static void write_text(void *context, const char *text, size_t size)
{
    (void)context;
    int file = failed ? -1 : output_descriptor(&output, report_begin);
    int error = file >= 0 ? file_write(file, text, size) : 0;
    if (error != 0) {
        failed = true;
        output_complain(&output, "write", error, report_begin);
    }
}

static void begin(struct printer *printer)
{
    printer_to_sink(printer, write_text, NULL);
    if (!started) {
        started = true;
        print(printer, "= Start\n");
    }
}

void trace_start(const char *name)
{
    output_init(&output, name, OUTPUT_EXCLUSIVE);
    struct printer printer;
    begin(&printer);
    print_flush(&printer);
}

void trace_forget_file(void)
{
    output_forget(&output);
    started = false;
}

code_place trace_place(const struct origin *origin)
{
    code_place call = 0;
    unwind(origin, &call, 1);
    return call;
}

void trace_lock(void)
{
    lock_acquire(&lock);
}

void trace_unlock(void)
{
    lock_release(&lock);
}

static void print_place(struct printer *printer, code_place call)
{
    const struct module *module = place_module(call);
    /* mtrace splits a line at blanks, and hands the path to a shell. */
    bool usable = module->number != 0 && strpbrk(module->path, " \t\n\"'`$&|;<>()\\") == NULL;
    print(printer, "@ %s%s[0x%lx] ", usable ? module->path : "", usable ? ":" : "",
          place_offset(call));
}

void trace_allocation(code_place call, const void *result, size_t size)
{
    struct printer printer;
    begin(&printer);
    print_place(&printer, call);
    if (result != NULL) {
        print(&printer, "+ %p 0x%zx\n", result, size);
    } else {
        print(&printer, "+ (nil) 0x%zx\n", size);
    }
    print_flush(&printer);
}

void trace_release(code_place call, const void *pointer)
{
    struct printer printer;
    begin(&printer);
    print_place(&printer, call);
    print(&printer, "- %p\n", pointer);
    print_flush(&printer);
}

void trace_resize(code_place call, const void *pointer, const void *result, size_t size)
{
    struct printer printer;
    begin(&printer);
    print_place(&printer, call);
    if (result != NULL) {
        print(&printer, "< %p\n", pointer);
        print_place(&printer, call);
        print(&printer, "> %p 0x%zx\n", result, size);
    } else {
        print(&printer, "! %p 0x%zx\n", pointer, size);
    }
    print_flush(&printer);
}
