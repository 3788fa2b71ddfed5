/* Forks while another thread is inside dl_iterate_phdr. The child has the first new, and one fails.
 */
#include <cstdint>
#include <cstdio>
#include <link.h>
#include <new>
#include <pthread.h>
#include <sys/wait.h>
#include <unistd.h>

namespace
{

/* Only ends a child that hangs. */
constexpr unsigned patience_in_seconds = 60;
volatile std::size_t too_much = SIZE_MAX / 4;
void *volatile sink;
pthread_barrier_t meeting;

int stay_during_fork(dl_phdr_info * /*object*/, std::size_t /*size*/, void * /*context*/)
{
    pthread_barrier_wait(&meeting);
    pthread_barrier_wait(&meeting);
    return 1;
}

void *walk(void * /*argument*/)
{
    dl_iterate_phdr(stay_during_fork, nullptr);
    return nullptr;
}

} // namespace

extern "C" void run()
{
    pthread_t walker;
    pthread_barrier_init(&meeting, nullptr, 2);
    pthread_create(&walker, nullptr, walk, nullptr);
    pthread_barrier_wait(&meeting);
    if (fork() == 0) {
        alarm(patience_in_seconds);
        sink = operator new(1);
        std::set_new_handler([] { _exit(0); });
        sink = operator new(too_much);
        _exit(1);
    }
    pthread_barrier_wait(&meeting);
    pthread_join(walker, nullptr);
    int status = -1;
    wait(&status);
    std::printf("the child's status is %d\n", status);
}
