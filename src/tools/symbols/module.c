#include "tools/symbols/module.h"

#include "base/keep_errno.h"
#include "base/os.h"
#include "base/output/file.h"
#include "base/store.h"
#include "tools/symbols/mapped_file.h"

#include <dlfcn.h>
#include <limits.h>
#include <link.h>
#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

enum {
    MAX_MODULES = 1 << (64 - ADDRESS_BITS),
    /* Hints are kept for stretches of code of this size, which seldom hold two modules. */
    STRETCH_LOG2 = 14,
    HINT_COUNT = 8192,
};

/* What the dynamic linker tells of a module. */
struct sighting {
    struct range range;
    uintptr_t bias;
    const uint8_t *unwind_table;
    const void *dynamic;
    const char *name;
    bool permanent;
};

static struct module no_module = {.loaded_as = "??", .file = "??", .path = "??"};
static struct module **modules;
static _Atomic unsigned count = 1;
static _Atomic uint16_t *hints;

static const char *program_path = "??";
static struct range own_range;
/* As when the dynamic linker is run as a command, and the kernel takes it for the program. */
static bool has_no_interpreter;
static uintptr_t vdso; /* the kernel's module, which has no file */

struct module *place_module(code_place place)
{
    size_t number = place >> ADDRESS_BITS;
    return number == 0 ? &no_module : modules[number];
}

unsigned module_count(void)
{
    return count;
}

const struct module *module_numbered(unsigned number)
{
    return modules[number];
}

const char *module_program_path(void)
{
    return program_path;
}

struct range module_own_range(void)
{
    return own_range;
}

static const char *path_for(const char *loaded_as)
{
    return loaded_as[0] != '\0' ? loaded_as : program_path;
}

static struct sighting describe(const struct dl_phdr_info *object)
{
    struct sighting module = {.bias = object->dlpi_addr, .name = path_for(object->dlpi_name)};
    for (size_t i = 0; i < object->dlpi_phnum; i++) {
        const Elf64_Phdr *segment = &object->dlpi_phdr[i];
        const void *start = (const void *)(module.bias + segment->p_vaddr);
        if (segment->p_type == PT_LOAD) {
            module.range = range_hull(module.range, range_at(start, segment->p_memsz));
        } else if (segment->p_type == PT_GNU_EH_FRAME) {
            module.unwind_table = start;
        } else if (segment->p_type == PT_DYNAMIC) {
            module.dynamic = start;
        }
    }
    return module;
}

#ifdef DLFO_EH_SEGMENT_TYPE

/* Since glibc 2.35 the dynamic linker answers without taking a lock. */
static bool ask_linker(uintptr_t address, struct sighting *module)
{
    struct dl_find_object object;
    if (_dl_find_object((void *)address, &object) != 0) {
        return false;
    }
    *module = (struct sighting){
        .range = {(uintptr_t)object.dlfo_map_start, (uintptr_t)object.dlfo_map_end},
        .bias = object.dlfo_link_map->l_addr,
        .unwind_table = object.dlfo_eh_frame,
        .dynamic = object.dlfo_link_map->l_ld,
        .name = path_for(object.dlfo_link_map->l_name),
    };
    return true;
}

#else

struct search {
    uintptr_t address;
    struct sighting *found;
};

static int stop_if_holding(struct dl_phdr_info *object, size_t size, void *context)
{
    (void)size;
    const struct search *search = context;
    *search->found = describe(object);
    return range_contains(search->found->range, search->address);
}

static bool ask_linker(uintptr_t address, struct sighting *module)
{
    return dl_iterate_phdr(stop_if_holding, &(struct search){address, module}) != 0;
}

#endif

/* A plugin that was rebuilt may be loaded again under the same name, at the same addresses. */
static bool has_same_id(const struct module *known, const struct sighting *loaded)
{
    return known->id_place == NULL ||
           (known->range.start == loaded->range.start &&
            memcmp(known->id_place, &known->id_opening, sizeof known->id_opening) == 0);
}

static bool is_same(const struct module *known, const struct sighting *loaded)
{
    return known->bias == loaded->bias && known->unwind_table == loaded->unwind_table &&
           known->dynamic == loaded->dynamic && strcmp(known->loaded_as, loaded->name) == 0 &&
           has_same_id(known, loaded);
}

static struct module *find_known(const struct sighting *loaded)
{
    for (unsigned number = count; number-- > 1;) {
        if (is_same(modules[number], loaded)) {
            return modules[number];
        }
    }
    return NULL;
}

static const char *stored(const char *text)
{
    char *copy = store_allocate(strlen(text) + 1);
    return copy != NULL ? memcpy(copy, text, strlen(text) + 1) : no_module.file;
}

static void note_id(struct module *module, struct range id)
{
    module->build = build_of_id(id);
    if (!module->permanent && range_size(id) >= sizeof module->id_opening &&
        id.end - module->range.start <= os_page_size()) {
        module->id_place = (const void *)id.start;
        memcpy(&module->id_opening, module->id_place, sizeof module->id_opening);
    }
}

/* Finds the file and the build. Since a dlopen, the working directory or the file may have changed.
 */
static void identify(struct module *module)
{
    KEEP_ERRNO;
    struct range id = build_id_in_memory(module->range.start, module->bias);
    bool lacks_path = module->file == program_path ? has_no_interpreter : module->file[0] != '/';
    struct mapped_file mapped = {0};
    if (lacks_path || (range_size(id) == 0 && !module->permanent)) {
        mapped = mapped_file_at(module->range.start);
    }
    if (lacks_path && mapped.path != NULL && strcmp(mapped.path, module->file) != 0) {
        module->file = stored(mapped.path);
    }
    struct stat status;
    if (range_size(id) != 0) {
        note_id(module, id);
    } else if (!mapped.is_deleted && path_status(module->file, &status)) {
        module->build = build_of_status(&status);
    }
    array_release(&mapped.text);
}

static struct module *add(const struct sighting *loaded)
{
    struct module *module = count < MAX_MODULES ? store_allocate(sizeof *module) : NULL;
    if (module == NULL) {
        return &no_module;
    }
    /* The dynamic linker frees the name of a module that it unloads. */
    const char *name = loaded->permanent ? loaded->name : stored(loaded->name);
    *module = (struct module){.range = loaded->range,
                              .bias = loaded->bias,
                              .unwind_table = loaded->unwind_table,
                              .dynamic = loaded->dynamic,
                              .number = count,
                              .permanent = loaded->permanent,
                              .loaded_as = name,
                              .file = name,
                              .build = UNKNOWN_BUILD};
    if (module->range.start != vdso) {
        identify(module);
    }
    module->path = module->file;
    modules[count] = module;
    count++;
    return module;
}

static void displace_others(const struct module *present)
{
    for (unsigned number = 1; number < count; number++) {
        if (range_size(range_overlap(modules[number]->range, present->range)) != 0) {
            modules[number]->is_displaced = modules[number] != present;
        }
    }
}

static struct module *remember(const struct sighting *loaded)
{
    store_lock();
    struct module *module = find_known(loaded);
    if (module == NULL || module->is_displaced) {
        module = module != NULL ? module : add(loaded);
        displace_others(module);
    }
    store_unlock();
    return module;
}

static NOINLINE struct module *look_up(uintptr_t address, struct module *guess)
{
    struct sighting loaded;
    if (!ask_linker(address, &loaded)) {
        return &no_module;
    }
    return is_same(guess, &loaded) && !guess->is_displaced ? guess : remember(&loaded);
}

struct module *module_at(uintptr_t address)
{
    if (hints == NULL) {
        return &no_module;
    }
    _Atomic uint16_t *hint = &hints[(address >> STRETCH_LOG2) % HINT_COUNT];
    struct module *guess = modules[atomic_load_explicit(hint, memory_order_acquire)];
    if (LIKELY(guess->permanent && range_contains(guess->range, address))) {
        return guess;
    }
    struct module *module = look_up(address, guess);
    if (module != guess) {
        atomic_store_explicit(hint, (uint16_t)module->number, memory_order_release);
    }
    return module;
}

static int remember_as_permanent(struct dl_phdr_info *object, size_t size, void *context)
{
    (void)size;
    (void)context;
    struct sighting loaded = describe(object);
    loaded.permanent = true;
    remember(&loaded);
    if (object->dlpi_name[0] != '\0' && range_contains(loaded.range, (uintptr_t)&own_range)) {
        own_range = loaded.range;
    }
    return 0;
}

void modules_init(void)
{
    store_lock();
    char *path = store_allocate(PATH_MAX);
    modules = path != NULL ? store_allocate(MAX_MODULES * sizeof(void *)) : NULL;
    hints = modules != NULL ? store_allocate(HINT_COUNT * sizeof *hints) : NULL;
    store_unlock();
    if (path == NULL || hints == NULL) {
        return;
    }
    if (readlink("/proc/self/exe", path, PATH_MAX - 1) > 0) {
        program_path = path;
    }
    has_no_interpreter = getauxval(AT_BASE) == 0;
    vdso = getauxval(AT_SYSINFO_EHDR);
    modules[0] = &no_module;
    dl_iterate_phdr(remember_as_permanent, NULL);
}
