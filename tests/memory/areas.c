#include "memory/areas.h"

#include "harness/harness.h"

#include <stdio.h>
#include <string.h>

bool area_has_flag(const void *address, const char *flag)
{
    FILE *areas = fopen("/proc/self/smaps", "r");
    REQUIRE(areas != NULL);
    char line[512];
    bool is_inside = false;
    do {
        REQUIRE(fgets(line, sizeof line, areas) != NULL);
        char *rest = NULL;
        uintptr_t start = strtoul(line, &rest, 16);
        if (*rest == '-') {
            struct range area = {start, strtoul(rest + 1, NULL, 16)};
            is_inside = range_contains(area, (uintptr_t)address);
        }
    } while (!is_inside || strstr(line, "VmFlags:") == NULL);
    fclose(areas);
    return strstr(strchr(line, ':'), flag) != NULL;
}
