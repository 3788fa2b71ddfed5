/*
 * The one record of which thread owns a cache: a robust mutex that the thread holds. The kernel
 * marks it when the thread ends, in whatever way, so nobody has to ask or guess. It guards nothing,
 * and is never waited for. The lock of the list of caches must be held.
 */
#pragma once

#include <pthread.h>
#include <stdbool.h>

struct owner {
    pthread_mutex_t mutex;
};

/* Makes this thread the owner. Whatever the record said before is void. */
void owner_become(struct owner *owner);
void owner_resign(struct owner *owner);

/* True only if the owner has ended without resigning. The record is void after that. */
bool owner_has_died(struct owner *owner);
