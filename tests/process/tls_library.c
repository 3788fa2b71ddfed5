/* A plugin that takes most of the static TLS that glibc keeps for dlopen, and allocates as it
 * loads. */
#include <stdlib.h>

static _Thread_local char static_tls[1024] __attribute__((tls_model("initial-exec")));
static void *block;

char *plugin_tls(void)
{
    return block != NULL ? static_tls : NULL;
}

__attribute__((constructor)) static void start(void)
{
    block = malloc(200000);
}

__attribute__((destructor)) static void finish(void)
{
    free(block);
}
