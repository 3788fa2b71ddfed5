#include "tools/symbols/elf_file.h"

#include "base/output/file.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>

static const Elf64_Ehdr *header_of(const struct elf_file *file)
{
    return (const Elf64_Ehdr *)file->bytes;
}

static bool may_be_elf(const struct stat *status)
{
    errno = ENOEXEC;
    return S_ISREG(status->st_mode) && (size_t)status->st_size >= sizeof(Elf64_Ehdr);
}

static bool map(struct elf_file *file, const char *path)
{
    /* Opening a device may set it going, so the first look is from outside. */
    if (!path_status(path, &file->status) || !may_be_elf(&file->status)) {
        return false;
    }
    int descriptor = file_open(path, O_RDONLY | O_NONBLOCK);
    if (descriptor >= 0 && file_status(descriptor, &file->status) && may_be_elf(&file->status)) {
        size_t size = (size_t)file->status.st_size;
        const char *bytes = mmap(NULL, size, PROT_READ, MAP_PRIVATE, descriptor, 0);
        file->bytes = bytes != MAP_FAILED ? bytes : NULL;
        file->size = bytes != MAP_FAILED ? size : 0;
    }
    file_close(descriptor);
    return file->bytes != NULL;
}

bool elf_open(struct elf_file *file, const char *path)
{
    *file = (struct elf_file){0};
    if (map(file, path) && (memcmp(file->bytes, ELFMAG, SELFMAG) != 0 ||
                            header_of(file)->e_ident[EI_CLASS] != ELFCLASS64)) {
        elf_close(file);
        errno = ENOEXEC;
    }
    return file->bytes != NULL;
}

void elf_close(struct elf_file *file)
{
    if (file->bytes != NULL) {
        munmap((void *)file->bytes, file->size);
    }
    *file = (struct elf_file){0};
}

const void *elf_part(const struct elf_file *file, size_t offset, size_t size, size_t alignment)
{
    bool fits = size != 0 && offset <= file->size && size <= file->size - offset;
    return fits && offset % alignment == 0 ? file->bytes + offset : NULL;
}

const Elf64_Phdr *elf_segment(const struct elf_file *file, size_t number)
{
    const Elf64_Ehdr *header = header_of(file);
    const Elf64_Phdr *segments =
        elf_part(file, header->e_phoff, header->e_phnum * sizeof *segments, _Alignof(Elf64_Phdr));
    return segments != NULL && number < header->e_phnum ? &segments[number] : NULL;
}

struct range elf_build_id(const struct elf_file *file)
{
    struct range id = {0};
    const Elf64_Phdr *segment = NULL;
    for (size_t i = 0; range_size(id) == 0 && (segment = elf_segment(file, i)) != NULL; i++) {
        const void *notes = elf_part(file, segment->p_offset, segment->p_filesz, 1);
        if (segment->p_type == PT_NOTE && notes != NULL) {
            id = build_id_among(segment, notes);
        }
    }
    return id;
}

bool elf_is_build(const struct elf_file *file, const char *name)
{
    struct range id = elf_build_id(file);
    return (range_size(id) != 0 && strcmp(build_of_id(id).name, name) == 0) ||
           strcmp(build_of_status(&file->status).name, name) == 0;
}

enum file_change elf_change_at(const struct elf_file *file, const char *path)
{
    struct stat now;
    if (!path_status(path, &now) ||
        strcmp(build_of_status(&now).name, build_of_status(&file->status).name) == 0) {
        return FILE_UNCHANGED;
    }
    bool is_same_file = now.st_dev == file->status.st_dev && now.st_ino == file->status.st_ino;
    return is_same_file ? FILE_OVERWRITTEN : FILE_REPLACED;
}

void elf_visit_symbol(const Elf64_Sym *symbol, const char *names, function_visitor *visit,
                      void *context)
{
    if (ELF64_ST_TYPE(symbol->st_info) == STT_FUNC && symbol->st_size != 0 &&
        symbol->st_shndx != SHN_UNDEF) {
        struct range code = range_at((const void *)symbol->st_value, symbol->st_size);
        visit(&(struct function){code, names + symbol->st_name}, context);
    }
}

static void visit_table(const struct elf_file *file, const Elf64_Shdr *table,
                        const Elf64_Shdr *strings, function_visitor *visit, void *context)
{
    const char *names = elf_part(file, strings->sh_offset, strings->sh_size, 1);
    const Elf64_Sym *at = elf_part(file, table->sh_offset, table->sh_size, _Alignof(Elf64_Sym));
    bool is_sound = at != NULL && names != NULL && names[strings->sh_size - 1] == '\0';
    for (size_t left = is_sound ? table->sh_size / sizeof *at : 0; left != 0; left--, at++) {
        if (at->st_name < strings->sh_size) {
            elf_visit_symbol(at, names, visit, context);
        }
    }
}

void elf_visit_functions(const struct elf_file *file, function_visitor *visit, void *context)
{
    const Elf64_Ehdr *header = header_of(file);
    const Elf64_Shdr *sections =
        elf_part(file, header->e_shoff, header->e_shnum * sizeof *sections, _Alignof(Elf64_Shdr));
    for (size_t i = 0; sections != NULL && i < header->e_shnum; i++) {
        bool has_symbols = sections[i].sh_type == SHT_SYMTAB || sections[i].sh_type == SHT_DYNSYM;
        if (has_symbols && sections[i].sh_link < header->e_shnum) {
            visit_table(file, &sections[i], &sections[sections[i].sh_link], visit, context);
        }
    }
}

static void add_function(const struct function *function, void *functions)
{
    array_push(functions, function);
}

void elf_add_functions(const struct elf_file *file, struct array *functions)
{
    elf_visit_functions(file, add_function, functions);
    array_sort(functions, array_first_word);
}

/* Of a function's names, the public one tends to be the shortest: strdup, not __strdup. */
static const struct function *shortest_named(const struct function *functions, size_t last)
{
    const struct function *best = &functions[last];
    for (size_t i = last; i-- > 0 && functions[i].code.start == best->code.start;) {
        best = strlen(functions[i].name) < strlen(best->name) ? &functions[i] : best;
    }
    return best;
}

const struct function *function_at(const struct array *functions, uintptr_t address)
{
    const struct function *items = functions->items;
    size_t below = array_count_up_to(functions, address);
    bool found = below != 0 && range_contains(items[below - 1].code, address);
    return found ? shortest_named(items, below - 1) : NULL;
}
