/* Messages to the user: where they go, and the line that ends a program that misused its heap. */
#pragma once

#include "base/print.h"

/* The words of a misuse report. Programs and tests search for them, so they never change. */
#define FAULT_DOUBLE_FREE "double free detected"
#define FAULT_INVALID_POINTER "invalid pointer"
#define FAULT_HEADER "corrupted chunk header"
#define FAULT_FOOTER "corrupted chunk footer"
#define FAULT_LINK "corrupted list link"

/* The exported function that this thread is in. Slow paths set it, and reports name it. */
extern HIDDEN THREAD_LOCAL const char *report_function;

/* Points a printer at the place where reports go. */
void report_begin(struct printer *printer);

/* Writes "mymalloc: ", the text and a newline. */
__attribute__((format(printf, 1, 2))) void report_line(const char *format, ...);

/* Writes "mymalloc: free(): double free detected: 0x...", and aborts. */
COLD _Noreturn void report_misuse(const char *fault, const void *address);
