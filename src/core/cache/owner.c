#include "core/cache/owner.h"

#include <errno.h>

void owner_become(struct owner *owner)
{
    pthread_mutexattr_t robust;
    pthread_mutexattr_init(&robust);
    pthread_mutexattr_setrobust(&robust, PTHREAD_MUTEX_ROBUST);
    pthread_mutex_init(&owner->mutex, &robust);
    (void)pthread_mutex_trylock(&owner->mutex);
}

void owner_resign(struct owner *owner)
{
    pthread_mutex_unlock(&owner->mutex);
}

bool owner_has_died(struct owner *owner)
{
    if (pthread_mutex_trylock(&owner->mutex) != EOWNERDEAD) {
        return false;
    }
    /* This thread holds it now, which has put it on a list that the kernel follows. */
    pthread_mutex_consistent(&owner->mutex);
    pthread_mutex_unlock(&owner->mutex);
    return true;
}
