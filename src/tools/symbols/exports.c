#include "tools/symbols/exports.h"

#include <sys/auxv.h>
#include <sys/mman.h>

/* The filter is followed by each bucket's first symbol, and then by each symbol's hash. */
struct gnu_hash {
    uint32_t bucket_count;
    uint32_t first_symbol;
    uint32_t filter_words;
    uint32_t filter_shift;
    uint64_t filter[];
};

/* In the lowest bit of a symbol's hash. */
enum { ENDS_BUCKET = 1 };
/* In a symbol's version. */
enum { IS_NOT_DEFAULT = 0x8000 };

static bool are_equal(const char *a, const char *b)
{
    for (; *a != '\0' && *a == *b; a++) {
        b++;
    }
    return *a == *b;
}

/* The dynamic linker has added the bias, unless the section is read-only. Then this is NULL. */
static void *table_of(const struct link_map *module, Elf64_Sxword tag)
{
    for (const Elf64_Dyn *at = module->l_ld; at->d_tag != DT_NULL; at++) {
        if (at->d_tag == tag && at->d_un.d_ptr >= module->l_addr) {
            return (void *)at->d_un.d_ptr;
        }
    }
    return NULL;
}

bool has_file_name(const struct link_map *module, const char *name)
{
    const char *file = module->l_name;
    for (const char *at = file; *at != '\0'; at++) {
        file = *at == '/' ? at + 1 : file;
    }
    return are_equal(file, name);
}

bool exports_of(const struct link_map *module, struct exports *exports)
{
    /* Field by field, since an unoptimised copy of a struct calls memcpy. */
    exports->bias = module->l_addr;
    exports->code.start = module->l_addr;
    exports->code.end = (uintptr_t)module->l_ld;
    exports->symbols = table_of(module, DT_SYMTAB);
    exports->versions = table_of(module, DT_VERSYM);
    exports->names = table_of(module, DT_STRTAB);
    exports->hash = table_of(module, DT_GNU_HASH);
    return exports->symbols != NULL && exports->names != NULL && exports->hash != NULL;
}

static uint32_t hash_of(const char *name)
{
    uint32_t hash = 5381;
    for (; *name != '\0'; name++) {
        hash = hash * 33 + (unsigned char)*name;
    }
    return hash;
}

/* Its value is that of a function which chooses the real one to suit the processor. */
static bool is_indirect(const Elf64_Sym *symbol)
{
    return ELF64_ST_TYPE(symbol->st_info) == STT_GNU_IFUNC;
}

static bool is_function(const struct exports *exports, const Elf64_Sym *symbol, const char *name)
{
    return (ELF64_ST_TYPE(symbol->st_info) == STT_FUNC || is_indirect(symbol)) &&
           symbol->st_shndx != SHN_UNDEF && are_equal(exports->names + symbol->st_name, name);
}

Elf64_Sym *exports_find(const struct exports *exports, const char *name, const Elf64_Sym *after)
{
    const struct gnu_hash *table = exports->hash;
    const uint32_t *buckets = (const uint32_t *)(table->filter + table->filter_words);
    const uint32_t *hashes = buckets + table->bucket_count;
    uint32_t wanted = hash_of(name);
    for (uint32_t index = buckets[wanted % table->bucket_count]; index != 0;) {
        Elf64_Sym *symbol = &exports->symbols[index];
        uint32_t hash = hashes[index - table->first_symbol];
        if ((after == NULL || symbol > after) && (hash ^ wanted) <= ENDS_BUCKET &&
            is_function(exports, symbol, name)) {
            return symbol;
        }
        index = (hash & ENDS_BUCKET) != 0 ? 0 : index + 1;
    }
    return NULL;
}

static bool is_default(const struct exports *exports, const Elf64_Sym *symbol)
{
    return exports->versions == NULL ||
           (exports->versions[symbol - exports->symbols] & IS_NOT_DEFAULT) == 0;
}

/* On AArch64 the chooser is told the processor's features. On x86-64 it takes no arguments. */
static uintptr_t choose(uintptr_t chooser)
{
    const uint64_t has_second_argument = (uint64_t)1 << 62;
    const uint64_t features[] = {sizeof(uint64_t[3]), getauxval(AT_HWCAP), getauxval(AT_HWCAP2)};
    return ((uintptr_t(*)(uint64_t, const uint64_t *))chooser)(features[1] | has_second_argument,
                                                               features);
}

uintptr_t exports_address(const struct exports *exports, const char *name)
{
    for (const Elf64_Sym *at = NULL; (at = exports_find(exports, name, at)) != NULL;) {
        if (is_default(exports, at)) {
            uintptr_t address = exports->bias + at->st_value;
            return is_indirect(at) ? choose(address) : address;
        }
    }
    return 0;
}

int exports_protection(const struct exports *exports)
{
    /* A shared library is linked at address 0, where its file's header is. */
    const Elf64_Ehdr *file = (const Elf64_Ehdr *)exports->bias;
    const Elf64_Phdr *segments = (const Elf64_Phdr *)(exports->bias + file->e_phoff);
    uintptr_t symbols = (uintptr_t)exports->symbols - exports->bias;
    for (const Elf64_Phdr *at = segments; at < segments + file->e_phnum; at++) {
        if (at->p_type == PT_LOAD && symbols - at->p_vaddr < at->p_memsz) {
            return PROT_READ | ((at->p_flags & PF_W) != 0 ? PROT_WRITE : 0) |
                   ((at->p_flags & PF_X) != 0 ? PROT_EXEC : 0);
        }
    }
    return PROT_NONE;
}
