/*
 * Stops threads as a debugger does, which runs no code on them and takes none of their stack. No
 * thread may trace its own process, so a forked child does it on request. That child is invisible
 * to the program's wait, and runs no fork handler. Nothing here allocates.
 */
#pragma once

#include "tools/symbols/machine.h"

/* All zero bytes are a tracer that starts when it is first needed. */
struct tracer {
    bool has_started;
    int process; /* not positive if it could not start */
    int socket;
    int socket_of_child;
};

struct traced_thread {
    int id;
    bool has_interrupted_call;
    uintptr_t thread_pointer;
    uintptr_t stack_pointer;
    struct user_regs_struct general;
    uint64_t vector[VECTOR_STATE_SIZE / sizeof(uint64_t)];
};

/* False if the thread is not stopped: under a debugger, in a sandbox, or after `patience_ms`. */
bool tracer_stop(struct tracer *tracer, int id, int patience_ms, struct traced_thread *thread);

/* Lets the threads go on; those with an interrupted call only after `linger_ms`. */
void tracer_end(struct tracer *tracer, int linger_ms);
