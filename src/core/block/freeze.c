#include "core/block/freeze.h"

#include "core/cache/threads.h"
#include "core/large/registry.h"
#include "core/pages/control.h"

void heap_freeze(void)
{
    threads_lock();
    registry_lock();
    heap_lock_all();
    frames_lock();
    control_lock();
    space_lock();
}

void heap_thaw(void)
{
    space_unlock();
    control_unlock();
    frames_unlock();
    heap_unlock_all();
    registry_unlock();
    threads_unlock();
}
