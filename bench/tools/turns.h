/*
 * Lets several programs take turns at the whole machine, a fiftieth of a second each. A machine
 * whose speed changes from one second to the next then treats them all alike.
 */
#pragma once

#include <sys/types.h>

struct queue;

/* All who open the same file are in one queue. It is made if need be. */
struct queue *queue_open(const char *path);

/*
 * Runs a child that has stopped itself, in turns with the others of the queue. Returns how many
 * seconds it was let run, once it has ended, unreaped.
 */
double take_turns_until_exit(struct queue *queue, pid_t child);
