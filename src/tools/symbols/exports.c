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

/* Each bucket's first symbol, and then each symbol's next. */
struct sysv_hash {
    uint32_t bucket_count;
    uint32_t symbol_count;
    uint32_t links[];
};

/* In the lowest bit of a symbol's hash. */
enum { ENDS_BUCKET = 1 };
/* In a symbol's version. */
enum { IS_NOT_DEFAULT = 0x8000 };

/* What follows `start` in the text, or NULL if the text begins otherwise. */
static const char *after_start(const char *text, const char *start)
{
    for (; *start != '\0' && *text == *start; text++) {
        start++;
    }
    return *start == '\0' ? text : NULL;
}

static bool are_equal(const char *a, const char *b)
{
    const char *rest = after_start(a, b);
    return rest != NULL && *rest == '\0';
}

static const char *file_name_of(const char *path)
{
    const char *file = path;
    for (const char *at = path; *at != '\0'; at++) {
        file = *at == '/' ? at + 1 : file;
    }
    return file;
}

bool has_file_name(const struct link_map *module, const char *name)
{
    return are_equal(file_name_of(module->l_name), name);
}

bool file_name_begins(const char *path, const char *start)
{
    return after_start(file_name_of(path), start) != NULL;
}

static uintptr_t value_of(const struct exports *exports, Elf64_Sxword tag)
{
    for (const Elf64_Dyn *at = exports->dynamic; at->d_tag != DT_NULL; at++) {
        if (at->d_tag == tag) {
            return at->d_un.d_val;
        }
    }
    return 0;
}

/* The dynamic linker has added the bias, unless the section is read-only. */
static void *table_of(const struct exports *exports, Elf64_Sxword tag)
{
    uintptr_t address = value_of(exports, tag);
    return (void *)(address != 0 && address < exports->bias ? address + exports->bias : address);
}

static bool read_tables(struct exports *exports, const char *path, uintptr_t bias,
                        const Elf64_Dyn *dynamic)
{
    /* gVisor's is linked at an address of its own, so its tables cannot be found in this way. */
    if (dynamic == NULL || file_name_begins(path, "linux-vdso")) {
        return false;
    }
    /* Field by field, since an unoptimised copy of a struct calls memcpy. */
    exports->bias = bias;
    exports->code.start = bias;
    exports->code.end = (uintptr_t)dynamic;
    exports->dynamic = dynamic;
    exports->symbols = table_of(exports, DT_SYMTAB);
    exports->versions = table_of(exports, DT_VERSYM);
    exports->names = table_of(exports, DT_STRTAB);
    exports->hash = table_of(exports, DT_GNU_HASH);
    exports->old_hash = table_of(exports, DT_HASH);
    return exports->symbols != NULL && exports->names != NULL &&
           (exports->hash != NULL || exports->old_hash != NULL);
}

bool exports_of(const struct link_map *module, struct exports *exports)
{
    return read_tables(exports, module->l_name, module->l_addr, module->l_ld);
}

bool exports_of_object(const struct dl_phdr_info *object, struct exports *exports)
{
    const Elf64_Dyn *dynamic = NULL;
    for (size_t i = 0; i < object->dlpi_phnum; i++) {
        if (object->dlpi_phdr[i].p_type == PT_DYNAMIC) {
            dynamic = (const Elf64_Dyn *)(object->dlpi_addr + object->dlpi_phdr[i].p_vaddr);
        }
    }
    return read_tables(exports, object->dlpi_name, object->dlpi_addr, dynamic);
}

static uint32_t old_hash_of(const char *name)
{
    uint32_t hash = 0;
    for (; *name != '\0'; name++) {
        hash = (hash << 4) + (unsigned char)*name;
        hash = (hash ^ (hash >> 24 & 0xf0)) & 0x0fffffff;
    }
    return hash;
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

static bool defines(const struct exports *exports, const Elf64_Sym *symbol, const char *name)
{
    return symbol->st_shndx != SHN_UNDEF && are_equal(exports->names + symbol->st_name, name);
}

static Elf64_Sym *find_by_old_hash(const struct exports *exports, const char *name,
                                   const Elf64_Sym *after)
{
    const struct sysv_hash *table = exports->old_hash;
    const uint32_t *next = table->links + table->bucket_count;
    uint32_t index = after != NULL ? next[after - exports->symbols]
                                   : table->links[old_hash_of(name) % table->bucket_count];
    while (index != 0 && !defines(exports, &exports->symbols[index], name)) {
        index = next[index];
    }
    return index != 0 ? &exports->symbols[index] : NULL;
}

Elf64_Sym *exports_find(const struct exports *exports, const char *name, const Elf64_Sym *after)
{
    const struct gnu_hash *table = exports->hash;
    if (table == NULL) {
        return find_by_old_hash(exports, name, after);
    }
    const uint32_t *buckets = (const uint32_t *)(table->filter + table->filter_words);
    const uint32_t *hashes = buckets + table->bucket_count;
    uint32_t wanted = hash_of(name);
    for (uint32_t index = buckets[wanted % table->bucket_count]; index != 0;) {
        Elf64_Sym *symbol = &exports->symbols[index];
        uint32_t hash = hashes[index - table->first_symbol];
        if ((after == NULL || symbol > after) && (hash ^ wanted) <= ENDS_BUCKET &&
            defines(exports, symbol, name)) {
            return symbol;
        }
        index = (hash & ENDS_BUCKET) != 0 ? 0 : index + 1;
    }
    return NULL;
}

/* The last bucket that has any symbols ends with the last one. */
size_t exports_count(const struct exports *exports)
{
    const struct gnu_hash *table = exports->hash;
    if (table == NULL) {
        return exports->old_hash->symbol_count;
    }
    const uint32_t *buckets = (const uint32_t *)(table->filter + table->filter_words);
    const uint32_t *hashes = buckets + table->bucket_count;
    size_t last = 0;
    for (size_t i = 0; i < table->bucket_count; i++) {
        last = max_size(last, buckets[i]);
    }
    while (last != 0 && (hashes[last - table->first_symbol] & ENDS_BUCKET) == 0) {
        last++;
    }
    return last != 0 ? last + 1 : table->first_symbol;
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

static const Elf64_Sym *find_default(const struct exports *exports, const char *name)
{
    const Elf64_Sym *symbol = exports_find(exports, name, NULL);
    while (symbol != NULL && !is_default(exports, symbol)) {
        symbol = exports_find(exports, name, symbol);
    }
    return symbol;
}

uintptr_t exports_address(const struct exports *exports, const char *name)
{
    const Elf64_Sym *symbol = find_default(exports, name);
    if (symbol == NULL) {
        return 0;
    }
    uintptr_t address = exports->bias + symbol->st_value;
    return is_indirect(symbol) ? choose(address) : address;
}

const char *exports_version(const struct exports *exports, const char *name)
{
    const Elf64_Sym *symbol = exports->versions != NULL ? find_default(exports, name) : NULL;
    Elf64_Versym number = symbol != NULL ? exports->versions[symbol - exports->symbols] : 0;
    const char *entry = number > VER_NDX_GLOBAL ? table_of(exports, DT_VERDEF) : NULL;
    while (entry != NULL) {
        const Elf64_Verdef *version = (const void *)entry;
        if (version->vd_ndx == number) {
            const Elf64_Verdaux *first_name = (const void *)(entry + version->vd_aux);
            return exports->names + first_name->vda_name;
        }
        entry = version->vd_next != 0 ? entry + version->vd_next : NULL;
    }
    return NULL;
}

static uintptr_t binding_in(const struct exports *exports, const char *name, Elf64_Sxword table_tag,
                            Elf64_Sxword size_tag)
{
    const Elf64_Rela *relocations = table_of(exports, table_tag);
    size_t count = relocations != NULL ? value_of(exports, size_tag) / sizeof *relocations : 0;
    for (size_t i = 0; i < count; i++) {
        size_t index = ELF64_R_SYM(relocations[i].r_info);
        if (index != 0 && are_equal(exports->names + exports->symbols[index].st_name, name)) {
            return *(const uintptr_t *)(exports->bias + relocations[i].r_offset);
        }
    }
    return 0;
}

uintptr_t exports_binding(const struct exports *exports, const char *name)
{
    uintptr_t address = binding_in(exports, name, DT_RELA, DT_RELASZ);
    return address != 0 ? address : binding_in(exports, name, DT_JMPREL, DT_PLTRELSZ);
}

bool exports_is_nodelete(const struct exports *exports)
{
    return (value_of(exports, DT_FLAGS_1) & DF_1_NODELETE) != 0;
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
