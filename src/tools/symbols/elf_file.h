/*
 * The file of a module, mapped for reading. It may hold anything by now, so nothing in it is
 * trusted. The launcher reads files with this too. Owns no state, and never calls malloc.
 */
#pragma once

#include "base/array.h"
#include "tools/symbols/build.h"

struct elf_file {
    const char *bytes;
    size_t size;
    struct stat status;
};

struct function {
    struct range code;
    const char *name; /* as the linker spells it; it points into the file */
};

/* False, with errno set, unless the path leads to a 64-bit ELF file. */
bool elf_open(struct elf_file *file, const char *path);
void elf_close(struct elf_file *file);

/* NULL unless the part lies within the file, and is aligned. */
const void *elf_part(const struct elf_file *file, size_t offset, size_t size, size_t alignment);
/* The program header with this number, or NULL after the last. */
const Elf64_Phdr *elf_segment(const struct elf_file *file, size_t number);

/* The bytes of its build id, or none. */
struct range elf_build_id(const struct elf_file *file);
/* Whether it is the build of that name. */
bool elf_is_build(const struct elf_file *file, const char *name);
/* What has become of the path that it was opened by. A file that is gone counts as unchanged. */
enum file_change { FILE_UNCHANGED, FILE_OVERWRITTEN, FILE_REPLACED };
enum file_change elf_change_at(const struct elf_file *file, const char *path);

/* Visits the functions of its symbol tables. One that is exported may come twice. */
typedef void function_visitor(const struct function *function, void *context);
void elf_visit_functions(const struct elf_file *file, function_visitor *visit, void *context);
/* Visits one symbol, if it defines a function. Its name must lie within `names`. */
void elf_visit_symbol(const Elf64_Sym *symbol, const char *names, function_visitor *visit,
                      void *context);
/* Adds a file's functions to an array, and sorts that by address. */
void elf_add_functions(const struct elf_file *file, struct array *functions);
/* The one of those that holds this address, or NULL. */
const struct function *function_at(const struct array *functions, uintptr_t address);
