/* What the kernel says about this process, and starting it afresh. Nothing here allocates. */
#pragma once

#include <stddef.h>

/* Anonymous memory that is resident, as a container's limit counts it. */
size_t resident_bytes(void);
size_t address_space_bytes(void);
size_t page_faults(void);

/* The number after `label` in a file of /proc; the first number in it if the label is empty. */
size_t number_in_file(const char *path, const char *label);

/* Runs this program again with one argument, and one variable (or NULL) as its environment. */
_Noreturn void exec_self(const char *argument, const char *variable);
