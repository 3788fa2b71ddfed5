#include "base/report.h"

#include "base/lock.h"

#include <stdlib.h>
#include <unistd.h>

THREAD_LOCAL const char *report_function = "malloc";

void report_begin(struct printer *printer)
{
    printer_to_file(printer, STDERR_FILENO);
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

void report_misuse(const char *fault, const void *address)
{
    report_line("%s(): %s: %p", report_function, fault, address);
    /* A crash handler that allocates must not hang on a lock that this thread holds. */
    lock_allow_reentry(true);
    abort();
}
