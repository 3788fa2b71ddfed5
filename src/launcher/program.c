/* Looks at the program that is about to run. Whatever cannot be read gets no warning. */
#include "base/options/parse.h"
#include "launcher/launcher.h"

#include <elf.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

/* What the kernel reads of a script's first line, and how many scripts it follows. */
enum { SCRIPT_LINE_SIZE = 256, MAX_INTERPRETERS = 4 };
/* Enough for the names that are looked for. */
enum { SECTION_NAME_SIZE = 32 };

static bool is_executable_file(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISREG(status.st_mode) && access(path, X_OK) == 0;
}

char *find_in_path(const char *command)
{
    if (strchr(command, '/') != NULL) {
        return text_of("%s", command);
    }
    const char *at = getenv("PATH");
    for (at = at != NULL ? at : "/bin:/usr/bin";; at++) {
        int length = (int)strcspn(at, ":");
        char *path = text_of("%.*s%s%s", length, at, length == 0 ? "" : "/", command);
        if (is_executable_file(path)) {
            return path;
        }
        free(path);
        at += length;
        if (*at == '\0') {
            return NULL;
        }
    }
}

static bool read_at(int file, void *into, size_t size, size_t offset)
{
    return pread(file, into, size, (off_t)offset) == (ssize_t)size;
}

/* The interpreter that a script names, or NULL if the file is no script. */
static char *interpreter_of(const char *path)
{
    char line[SCRIPT_LINE_SIZE + 1] = {0};
    int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    bool is_script = read(file, line, SCRIPT_LINE_SIZE) > 2 && line[0] == '#' && line[1] == '!';
    close(file);
    const char *name = line + 2 + strspn(line + 2, " \t");
    return is_script ? text_of("%.*s", (int)strcspn(name, " \t\n"), name) : NULL;
}

static const char *obstacle_in_elf(int file)
{
    Elf64_Ehdr header;
    if (!read_at(file, &header, sizeof header, 0) || memcmp(header.e_ident, ELFMAG, SELFMAG) != 0) {
        return NULL;
    }
    if (header.e_ident[EI_CLASS] != ELFCLASS64) {
        return "is not a 64-bit program";
    }
    for (size_t i = 0; i < header.e_phnum; i++) {
        Elf64_Phdr segment;
        if (!read_at(file, &segment, sizeof segment, header.e_phoff + i * header.e_phentsize) ||
            segment.p_type == PT_INTERP) {
            return NULL;
        }
    }
    return "is statically linked";
}

static const char *obstacle_in(const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode)) {
        return NULL;
    }
    if ((status.st_mode & (S_ISUID | S_ISGID)) != 0) {
        return "is setuid or setgid";
    }
    if (getxattr(path, "security.capability", NULL, 0) > 0) {
        return "has file capabilities";
    }
    int file = open(path, O_RDONLY | O_CLOEXEC);
    const char *obstacle = obstacle_in_elf(file);
    close(file);
    return obstacle;
}

static bool has_section(int file, const char *wanted)
{
    Elf64_Ehdr header;
    Elf64_Shdr names;
    if (!read_at(file, &header, sizeof header, 0) || memcmp(header.e_ident, ELFMAG, SELFMAG) != 0 ||
        !read_at(file, &names, sizeof names, header.e_shoff + header.e_shstrndx * sizeof names)) {
        return false;
    }
    for (size_t i = 0; i < header.e_shnum; i++) {
        Elf64_Shdr section;
        char name[SECTION_NAME_SIZE] = "";
        if (read_at(file, &section, sizeof section, header.e_shoff + i * sizeof section) &&
            read_at(file, name, strlen(wanted) + 1, names.sh_offset + section.sh_name) &&
            strcmp(name, wanted) == 0) {
            return true;
        }
    }
    return false;
}

static bool is_written_in_go(const char *path)
{
    int file = is_executable_file(path) ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    bool is_go = has_section(file, ".go.buildinfo") || has_section(file, ".note.go.buildid");
    close(file);
    return is_go;
}

static bool has_work_at_exit(void)
{
    static const char *const variables[] = {"MYMALLOC_LEAKS", "MYMALLOC_STATS", "MYMALLOC_PROFILE",
                                            "MYMALLOC_DEBUG"};
    for (size_t i = 0; i < COUNT_OF(variables); i++) {
        const char *value = getenv(variables[i]);
        if (value != NULL && *value != '\0' && !means_off(value)) {
            return true;
        }
    }
    return false;
}

void warn_about_program(const char *command)
{
    char *path = find_in_path(command);
    for (unsigned depth = 0; path != NULL && depth < MAX_INTERPRETERS; depth++) {
        char *interpreter = interpreter_of(path);
        if (interpreter == NULL) {
            break;
        }
        free(path);
        path = interpreter;
    }
    const char *obstacle = path != NULL ? obstacle_in(path) : NULL;
    if (obstacle != NULL) {
        warn_user("warning: %s %s, so expect it to run without mymalloc", path, obstacle);
    } else if (path != NULL && has_work_at_exit() && is_written_in_go(path)) {
        warn_user(
            "warning: %s is a Go program, and those skip exit handlers, so expect no check or "
            "report at exit",
            path);
    }
    free(path);
}
