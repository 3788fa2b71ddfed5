/* A plugin whose constructor waits for a thread, which makes the process's first call of new. */
#include <cstdio>
#include <new>
#include <pthread.h>

namespace
{

void *work(void * /*argument*/)
{
    operator delete(operator new(1));
    return nullptr;
}

__attribute__((constructor)) void start()
{
    pthread_t worker;
    pthread_create(&worker, nullptr, work, nullptr);
    pthread_join(worker, nullptr);
}

} // namespace

extern "C" void run()
{
    std::puts("started");
}
