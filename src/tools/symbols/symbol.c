#include "tools/symbols/symbol.h"

#include "base/guarded.h"
#include "base/output/file.h"

#include <elf.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>

struct function {
    struct range code;
    const char *name;
};

struct symbols {
    struct array functions;
};

/* A file in memory. It may have changed since it was loaded, so nothing in it is trusted. */
struct image {
    const char *bytes;
    size_t size;
};

/* It stays mapped, since the names point into it. */
static struct image map_file(const char *path)
{
    struct image image = {0};
    struct stat status;
    int file = file_open(path, O_RDONLY | O_NONBLOCK);
    if (file >= 0 && file_status(file, &status)) {
        const char *bytes = mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_PRIVATE, file, 0);
        image = bytes != MAP_FAILED ? (struct image){bytes, (size_t)status.st_size} : image;
    }
    file_close(file);
    return image;
}

/* NULL unless the part lies within the image, and is aligned. */
static const void *part_of(struct image image, size_t offset, size_t size, size_t alignment)
{
    bool fits = size != 0 && offset <= image.size && size <= image.size - offset;
    return fits && offset % alignment == 0 ? image.bytes + offset : NULL;
}

static void add_table(struct array *functions, struct image image, const Elf64_Shdr *table,
                      const Elf64_Shdr *strings)
{
    const Elf64_Sym *symbols =
        part_of(image, table->sh_offset, table->sh_size, _Alignof(Elf64_Sym));
    const char *names = part_of(image, strings->sh_offset, strings->sh_size, 1);
    if (symbols == NULL || names == NULL || names[strings->sh_size - 1] != '\0') {
        return;
    }
    for (size_t i = 0; i < table->sh_size / sizeof *symbols; i++) {
        const Elf64_Sym *symbol = &symbols[i];
        if (ELF64_ST_TYPE(symbol->st_info) == STT_FUNC && symbol->st_size != 0 &&
            symbol->st_name < strings->sh_size) {
            struct range code = {symbol->st_value, symbol->st_value + symbol->st_size};
            array_push(functions, &(struct function){code, names + symbol->st_name});
        }
    }
}

static struct array read_functions(const char *path)
{
    struct array functions = ARRAY_OF(struct function);
    struct image image = map_file(path);
    const Elf64_Ehdr *file = part_of(image, 0, sizeof *file, 1);
    if (file == NULL || memcmp(file->e_ident, ELFMAG, SELFMAG) != 0) {
        return functions;
    }
    const Elf64_Shdr *sections =
        part_of(image, file->e_shoff, file->e_shnum * sizeof *sections, _Alignof(Elf64_Shdr));
    for (size_t i = 0; sections != NULL && i < file->e_shnum; i++) {
        const Elf64_Shdr *table = &sections[i];
        if ((table->sh_type == SHT_SYMTAB || table->sh_type == SHT_DYNSYM) &&
            table->sh_link < file->e_shnum) {
            add_table(&functions, image, table, &sections[table->sh_link]);
        }
    }
    array_sort(&functions, array_first_word);
    return functions;
}

/* Two threads that report at once may both read the file, which wastes only memory. */
static const struct symbols *symbols_of(struct module *module)
{
    if (module->symbols == NULL) {
        struct symbols *symbols = guarded_map(sizeof *symbols);
        if (symbols == NULL) {
            return NULL;
        }
        symbols->functions = read_functions(module->path);
        module->symbols = symbols;
    }
    return module->symbols;
}

/* Of a function's names, the public one tends to be the shortest: strdup, not __strdup. */
static const char *shortest_name(const struct function *functions, size_t last)
{
    const char *name = functions[last].name;
    for (size_t i = last; i-- > 0 && functions[i].code.start == functions[last].code.start;) {
        name = strlen(functions[i].name) < strlen(name) ? functions[i].name : name;
    }
    return name;
}

const char *symbol_at(code_place place)
{
    struct module *module = place_module(place);
    const struct symbols *symbols = module->number != 0 ? symbols_of(module) : NULL;
    if (symbols == NULL) {
        return NULL;
    }
    const struct function *functions = symbols->functions.items;
    size_t below = array_count_up_to(&symbols->functions, place_offset(place));
    bool found = below != 0 && range_contains(functions[below - 1].code, place_offset(place));
    return found ? shortest_name(functions, below - 1) : NULL;
}
