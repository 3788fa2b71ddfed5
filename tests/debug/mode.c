#include "debug/mode.h"

#include "api/dispatch.h"
#include "debug/modes.h"

void set_option(const char *entry)
{
    options_read(&options, (char *const[]){(char *)entry, NULL});
}

void start_with(const char *entry)
{
    set_option(entry);
    modes_start();
    dispatch_update_limits();
}

char *opaque(void *pointer)
{
    return pointer;
}
