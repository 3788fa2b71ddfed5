/* The scenarios of leaky.c that use up what the scan needs. */
#include "leaky.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>

static void set_limit(int resource, rlim_t soft, rlim_t hard)
{
    if (setrlimit(resource, &(struct rlimit){soft, hard}) != 0) {
        abort();
    }
}

static void use_up_descriptors(rlim_t limit)
{
    set_limit(RLIMIT_NOFILE, limit, limit);
    while (open("/dev/null", O_RDONLY) >= 0) {
    }
}

/* The list stays within reach. */
static void use_up_memory(int resource)
{
    set_limit(resource, 96 << 20, 96 << 20);
    for (void **block; (block = malloc(1000)) != NULL; kept[0] = block) {
        *block = kept[0];
    }
    while (mmap(NULL, 1, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) !=
           MAP_FAILED) {
    }
}

void no_descriptors(void)
{
    running_threads();
    use_up_descriptors(256);
}

void no_address_space(void)
{
    use_up_memory(RLIMIT_AS);
}

void loss_with_nothing_left(void)
{
    lose(66);
    use_up_descriptors(256);
    use_up_memory(RLIMIT_DATA);
}

void descriptors_out_of_reach(void)
{
    use_up_descriptors(16);
}

void address_space_out_of_reach(void)
{
    set_limit(RLIMIT_AS, 0, 0);
}

/* The heap has room for these, but the tables for records of their size cannot be made. */
void loss_without_records(void)
{
    struct rlimit before;
    getrlimit(RLIMIT_AS, &before);
    free(malloc(50000));
    set_limit(RLIMIT_AS, 0, before.rlim_max);
    for (size_t i = 0; i < 20; i++) {
        lose(1100);
    }
    set_limit(RLIMIT_AS, before.rlim_cur, before.rlim_max);
}
