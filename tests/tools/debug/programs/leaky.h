/* What the files of leaky share. */
#pragma once

#include <stddef.h>

#define NOINLINE __attribute__((noinline))

extern void *volatile kept[4];
extern _Thread_local void *volatile kept_by_thread;

void lose(size_t size);

void threads(void);
void running_threads(void);
void interrupted_wait(void);
void interrupted_write(void);
void vector_register(void);
void sandboxed_waits(void);
void sandboxed_threads(void);
void ended_threads(void);
void main_ends_first(void);
void tiny_stack(void);

void no_descriptors(void);
void no_address_space(void);
void loss_with_nothing_left(void);
void descriptors_out_of_reach(void);
void address_space_out_of_reach(void);
void loss_without_records(void);
