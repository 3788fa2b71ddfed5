/* Messages to the user: where they go, and the line that ends a program that misused its heap. */
#pragma once

#include "base/array.h"
#include "base/output/print.h"

/* The words of a misuse report. Programs and tests search for them, so they never change. */
#define FAULT_DOUBLE_FREE "double free detected"
#define FAULT_INVALID_POINTER "invalid pointer"
#define FAULT_REENTRY "called from a signal handler that interrupted the allocator"
#define FAULT_HEADER "corrupted chunk header"
#define FAULT_FOOTER "corrupted chunk footer"
#define FAULT_LINK "corrupted list link"
#define FAULT_FENCE "corrupted fence"
#define FAULT_FREED_BLOCK "corrupted freed block"
#define FAULT_MISMATCH "mismatched release"
#define FAULT_SIZE "wrong size"
#define FAULT_ALIGNMENT "wrong alignment"

/* The exported function that this thread is in. Slow paths set it, and reports name it. */
extern HIDDEN THREAD_LOCAL const char *report_function;

/* Sends reports to a file from now on. `%p` in its name is the process id. */
void report_to_file(const char *name);
/* Lets reports reach the present standard error, even after the program has closed it. */
void report_hold_stderr(void);
/* In the child of a fork: lets go of the parent's files. */
void report_forget_files(void);

/* Points a printer at the place where reports go. */
void report_begin(struct printer *printer);

/* A report that is gathered and then written at once, so that no other process's cuts into it. */
struct long_report {
    struct printer printer;
    struct array text;
};

struct printer *report_begin_long(struct long_report *report);
void report_end_long(struct long_report *report);

/* Writes "mymalloc: ", the text and a newline. */
__attribute__((format(printf, 1, 2))) void report_line(const char *format, ...);

/* Writes "mymalloc: free(): double free detected: 0x...". */
void report_fault(struct printer *printer, const char *fault, const void *address);

/* Has `explain` add to the report of a misuse. It runs under whichever locks the finder holds. */
void report_set_explainer(void (*explain)(struct printer *printer));

/* Ends the program after a report. */
_Noreturn void report_abort(void);

/* Reports a fault, and aborts. */
COLD _Noreturn void report_misuse(const char *fault, const void *address);
