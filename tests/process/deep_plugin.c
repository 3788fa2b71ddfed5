/* A plugin that passes blocks to and from its host. */
#include <stdlib.h>
#include <string.h>

char *plugin_append(char *text, const char *more);
void plugin_free(void *block);

char *plugin_append(char *text, const char *more)
{
    size_t length = text != NULL ? strlen(text) : 0;
    text = text != NULL ? realloc(text, length + strlen(more) + 1) : malloc(strlen(more) + 1);
    memcpy(text + length, more, strlen(more) + 1);
    return text;
}

void plugin_free(void *block)
{
    free(block);
}
