#include "unwind/exports.h"

#include <link.h>
#include <string.h>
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

static const Elf64_Phdr *segment_at(const struct dl_phdr_info *module, const void *address)
{
    for (const Elf64_Phdr *at = module->dlpi_phdr; at < module->dlpi_phdr + module->dlpi_phnum;
         at++) {
        if (at->p_type == PT_LOAD &&
            (uintptr_t)address - module->dlpi_addr - at->p_vaddr < at->p_memsz) {
            return at;
        }
    }
    return NULL;
}

static const Elf64_Dyn *dynamic_section(const struct dl_phdr_info *module)
{
    for (size_t i = 0; i < module->dlpi_phnum; i++) {
        if (module->dlpi_phdr[i].p_type == PT_DYNAMIC) {
            return (const Elf64_Dyn *)(module->dlpi_addr + module->dlpi_phdr[i].p_vaddr);
        }
    }
    return NULL;
}

/* The dynamic linker has added the bias, unless the section is read-only. Then this is NULL. */
static void *table_of(const struct dl_phdr_info *module, Elf64_Sxword tag)
{
    for (const Elf64_Dyn *at = dynamic_section(module); at != NULL && at->d_tag != DT_NULL; at++) {
        if (at->d_tag == tag && segment_at(module, (void *)at->d_un.d_ptr) != NULL) {
            return (void *)at->d_un.d_ptr;
        }
    }
    return NULL;
}

static int protection_of(const Elf64_Phdr *segment)
{
    return PROT_READ | ((segment->p_flags & PF_W) != 0 ? PROT_WRITE : 0) |
           ((segment->p_flags & PF_X) != 0 ? PROT_EXEC : 0);
}

struct search {
    const void *address;
    struct exports *exports;
};

static int read_if_it_holds(struct dl_phdr_info *module, size_t size, void *context)
{
    (void)size;
    const struct search *search = context;
    Elf64_Sym *symbols =
        segment_at(module, search->address) != NULL ? table_of(module, DT_SYMTAB) : NULL;
    if (symbols != NULL) {
        *search->exports = (struct exports){
            .bias = module->dlpi_addr,
            .symbols = symbols,
            .protection = protection_of(segment_at(module, symbols)),
            .names = table_of(module, DT_STRTAB),
            .hash = table_of(module, DT_GNU_HASH),
        };
    }
    return symbols != NULL;
}

bool exports_of(const void *address, struct exports *exports)
{
    return dl_iterate_phdr(read_if_it_holds, &(struct search){address, exports}) != 0 &&
           exports->names != NULL && exports->hash != NULL;
}

static uint32_t hash_of(const char *name)
{
    uint32_t hash = 5381;
    for (; *name != '\0'; name++) {
        hash = hash * 33 + (unsigned char)*name;
    }
    return hash;
}

static bool is_function(const struct exports *exports, const Elf64_Sym *symbol, const char *name)
{
    return ELF64_ST_TYPE(symbol->st_info) == STT_FUNC && symbol->st_shndx != SHN_UNDEF &&
           strcmp(exports->names + symbol->st_name, name) == 0;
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

uintptr_t exports_address(const struct exports *exports, const char *name)
{
    const Elf64_Sym *symbol = exports_find(exports, name, NULL);
    return symbol != NULL ? exports->bias + symbol->st_value : 0;
}
