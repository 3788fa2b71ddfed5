/*
 * Stops the other threads, so that their registers and stacks can be read. A tracer does that where
 * it may, and elsewhere a signal. One thread at a time may pause the others.
 */
#pragma once

#include "base/array.h"

struct paused_thread {
    int id;
    uintptr_t thread; /* its pthread_t */
    uintptr_t stack_pointer;
    /* Where its registers are saved, until the pause ends. */
    struct range general_registers;
    struct range vector_registers;
};

struct pause {
    struct array threads; /* of paused_thread */
    bool complete;        /* no thread is still running */
};

/* A thread may stop while it holds any lock that the caller does not. */
struct pause pause_other_threads(void);
/* Stopping has broken off some threads' waits. If the process is ending, they never learn so. */
void pause_end(struct pause *pause, bool is_exiting);

/* In the child of a fork. */
void pause_forget_other_threads(void);
