#include "support/process.h"

#include "support/test.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

size_t number_in_file(const char *path, const char *label)
{
    char text[8192] = {0};
    int file = open(path, O_RDONLY);
    REQUIRE(file >= 0 && read(file, text, sizeof text - 1) > 0);
    close(file);
    const char *found = strstr(text, label);
    REQUIRE(found != NULL);
    return strtoul(found + strlen(label), NULL, 10);
}

size_t resident_bytes(void)
{
    return number_in_file("/proc/self/smaps_rollup", "Anonymous:") * 1024;
}

size_t address_space_bytes(void)
{
    return number_in_file("/proc/self/status", "VmSize:") * 1024;
}

size_t page_faults(void)
{
    struct rusage usage;
    REQUIRE(getrusage(RUSAGE_SELF, &usage) == 0);
    return (size_t)usage.ru_minflt;
}

void exec_self(const char *argument, const char *variable)
{
    const char *environment[] = {variable, NULL};
    execle("/proc/self/exe", "test", argument, NULL, environment);
    require_failed("exec", __FILE__, __LINE__);
}
