/* What every benchmark program needs: arguments, failure, a clock, threads and private tables. */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#ifdef __cplusplus
extern "C" {
#endif

#define KIB ((size_t)1024)
#define MIB (KIB * KIB)
#define LENGTH(array) (sizeof(array) / sizeof(*(array)))

enum { CACHE_LINE = 64 };

__attribute__((noreturn)) void fail(const char *message);

/* Fails with the usage line unless the program was given this many arguments. */
void expect_arguments(int argc, int count, const char *usage);
size_t parse_count(const char *text);

/* Prints the line that must be the same under every allocator. */
void print_checksum(uint64_t checksum);

double seconds_now(void);

/* Opens /proc/PROCESS/NAME for reading, as open does. */
int open_process_file(pid_t process, const char *name);

/* The process's resident anonymous memory, counted page by page. */
size_t resident_bytes(void);

/* The part of that which is mapped as whole huge pages. */
size_t huge_page_bytes(void);

/* A zeroed, resident table of pointers that lies outside the allocator under test. */
void **table_new(size_t length);
void table_delete(void **table, size_t length);

/* Runs work on this many new threads at once, and returns the sum of their results. */
typedef uint64_t thread_work(size_t index, void *shared);
uint64_t run_threads(size_t count, thread_work *work, void *shared);

#ifdef __cplusplus
}
#endif
