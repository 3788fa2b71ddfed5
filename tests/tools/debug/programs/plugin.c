/* Built twice, with two values of SIZE, which is that of its frame and of the block it loses. */
#include <stdlib.h>

void plugin_run(void)
{
    void *volatile frame[SIZE / sizeof(void *)];
    frame[0] = malloc(SIZE);
    frame[0] = frame[0] != NULL ? NULL : frame[0];
}
