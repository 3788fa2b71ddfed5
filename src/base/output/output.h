/*
 * A file that the library writes for as long as the process lives. It survives whatever the program
 * does to its descriptors and working directory, and never shares one that the program has opened.
 * Each output has a lock of its own, below all others, for opening the file.
 */
#pragma once

#include "base/lock.h"
#include "base/output/print.h"

#include <errno.h>
#include <limits.h>
#include <sys/types.h>

/* The error for a file that holds a program or a library. The kernel gives it for a running one. */
enum { OUTPUT_IS_PROGRAM = ETXTBSY };

enum output_sharing {
    /* Processes append to one file. */
    OUTPUT_SHARED,
    /* The first process empties the file and has it to itself. The others write to NAME.PID. */
    OUTPUT_EXCLUSIVE,
};

/* A descriptor, and what it led to when it was ours. All zero bytes are no file. */
struct held_file {
    _Atomic int descriptor;
    _Atomic dev_t device;
    _Atomic ino_t inode;
};

struct output {
    struct held_file held;
    struct lock lock;
    enum output_sharing sharing;
    int owner;              /* the process that named the file */
    bool opened;            /* by this process, so that opening it again must not empty it */
    int error;              /* why it cannot be opened, or 0 */
    size_t name_start;      /* in the pattern, after the working directory */
    char pattern[PATH_MAX]; /* absolute, and empty if there is no file */
    char path[PATH_MAX];    /* the pattern, filled in for this process */
};

enum on_exec { CLOSE_ON_EXEC, KEEP_ON_EXEC };

/* Keeps a copy of a descriptor, at a number that the program is unlikely to want. */
void held_file_take(struct held_file *held, int descriptor, enum on_exec on_exec);
/* The same until an exec, at this number or above if the limit allows. */
void held_file_take_from(struct held_file *held, int descriptor, int least);
/* The copy, or -1 if the program has closed or replaced it. */
int held_file_descriptor(const struct held_file *held);
void held_file_drop(struct held_file *held);

/* Names the file of a zeroed output. In the name, `%p` is the process id and `%%p` a plain "%p". */
void output_init(struct output *output, const char *name, enum output_sharing sharing);

/* The descriptor, opened if need be, or -1. The first failure gets a line on `complain_to`. */
int output_descriptor(struct output *output, void (*complain_to)(struct printer *printer));

/* Empties the file, given its descriptor. Returns 0 or an error. */
int output_empty(const struct output *output, int descriptor);

/* Writes "mymalloc: cannot VERB PATH: REASON". */
void output_complain(const struct output *output, const char *verb, int error,
                     void (*complain_to)(struct printer *printer));

/* In the child of a fork: lets go of the parent's file. */
void output_forget(struct output *output);
