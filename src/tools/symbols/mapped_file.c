#include "tools/symbols/mapped_file.h"

#include "base/output/file.h"
#include "tools/symbols/build.h"

#include <stdlib.h>
#include <string.h>

static bool is_about(const char *line, uintptr_t address)
{
    char *dash = NULL;
    uintptr_t start = strtoul(line, &dash, 16);
    return *dash == '-' && address >= start && address < strtoul(dash + 1, NULL, 16);
}

struct mapped_file mapped_file_at(uintptr_t address)
{
    struct mapped_file file = {.text = file_read_maps()};
    char *rest = file.text.items;
    char *line = NULL;
    do {
        line = strsep(&rest, "\n");
    } while (line != NULL && !is_about(line, address));

    char *path = line != NULL ? strchr(line, '/') : NULL;
    file.is_deleted = path != NULL && cut_mark(path, DELETED_MARK);
    file.path = path;
    return file;
}
