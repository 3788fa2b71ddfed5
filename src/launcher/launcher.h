/*
 * The `mymalloc` command. It is an ordinary program on glibc's malloc, and shares with the library
 * only the sources that its CMakeLists.txt names.
 */
#pragma once

#include "base/array.h"

#include <stdbool.h>
#include <stdio.h>
#include <sys/stat.h>

/* The launcher's own exit statuses, as env(1) has them. */
enum { EXIT_LAUNCHER_FAILED = 125, EXIT_CANNOT_RUN = 126, EXIT_NOT_FOUND = 127 };

/* Writes "mymalloc: ", the text made printable, and a newline to standard error. `fail` exits. */
__attribute__((format(printf, 1, 2))) void warn_user(const char *format, ...);
__attribute__((format(printf, 1, 2))) _Noreturn void fail(const char *format, ...);
/* On a terminal, shows a short line until the next one, a message, or end_progress. */
__attribute__((format(printf, 1, 2))) void show_progress(const char *format, ...);
void end_progress(void);

/* Returns the pointer, or exits if it is NULL. */
void *demand_memory(void *pointer);
/* array_extend, which exits if it cannot. */
void *demand_items(struct array *array, size_t count);
/* asprintf, which exits if it cannot. */
__attribute__((format(printf, 1, 2))) char *text_of(const char *format, ...);

/*
 * Sets the variable of a flag, or exits. Its value is what was `attached` with "=", or else the
 * next word; either may be NULL. Returns whether it took the next word.
 */
bool set_option(const char *flag, const char *attached, const char *next_word);
void print_help(void);

struct option;
/* Exits if the flag is unknown. */
const struct option *option_of(const char *flag);
/* The caller frees it. */
char *variable_of(const struct option *option);

/* Warns of those that were noted, and that belong to a mode which is off. */
void note_flag(const char *flag);
void warn_about_idle_flags(void);

/* Sets the environment so that programs load the library that came with this launcher. */
void preload_library(void);

/* The file that execvp will choose, or NULL. The caller frees it. */
char *find_in_path(const char *command);

bool is_same_file(const struct stat *a, const struct stat *b);
bool is_open_as(int descriptor, const struct stat *file);

/*
 * Exits if a flag's FILE shows that the file name was forgotten. `is_own_word` is for `--flag
 * FILE`, as opposed to `--flag=FILE`.
 */
void demand_output_file(const char *flag, const char *name, bool is_own_word);
/* Exits if a flag's FILE cannot be read. */
void demand_input_file(const char *flag, const char *name);

/* Warns if the library is not going to reach this command, or to see it exit. */
void warn_about_program(const char *command);

/* Copies a report to standard output, with the function, file and line of each frame. */
void symbolize(int file);
