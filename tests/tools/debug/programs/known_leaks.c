/*
 * known_leaks: loses a block by each way of allocating. With LIST defined it is a library instead,
 * or a part of the program, that carries that list of suppressions.
 */
#include <stdlib.h>
#include <string.h>

const char *__lsan_default_suppressions(void);

#ifdef LIST

static const char *list;

/* The list is there only once the program runs, and asking for it allocates. */
__attribute__((constructor)) static void make_list(void)
{
    list = LIST;
}

const char *__lsan_default_suppressions(void)
{
    free(strdup("no lock is held"));
    return list;
}

#else

static void *volatile sink;

int main(void)
{
    sink = malloc(1);
    sink = strdup("123456789");
    sink = calloc(1, 100);
    sink = realloc(malloc(1), 1000);
    sink = aligned_alloc(16, 10000);
    sink = NULL;
}

#endif
