#include "tools/symbols/module.h"

#include "base/store.h"

#include <dlfcn.h>
#include <limits.h>
#include <link.h>
#include <string.h>
#include <unistd.h>

enum {
    MAX_MODULES = 1 << (64 - ADDRESS_BITS),
    /* Hints are kept for stretches of code of this size, which seldom hold two modules. */
    STRETCH_LOG2 = 14,
    HINT_COUNT = 8192,
};

static struct module no_module = {.path = "??"};
static struct module **modules;
static _Atomic unsigned count = 1;
static _Atomic uint16_t *hints;

static const char *program_path = "??";
static struct range own_range;

struct module *place_module(code_place place)
{
    size_t number = place >> ADDRESS_BITS;
    return number == 0 ? &no_module : modules[number];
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

static struct module describe(const struct dl_phdr_info *object)
{
    struct module module = {.bias = object->dlpi_addr, .path = path_for(object->dlpi_name)};
    for (size_t i = 0; i < object->dlpi_phnum; i++) {
        const Elf64_Phdr *segment = &object->dlpi_phdr[i];
        const void *start = (const void *)(module.bias + segment->p_vaddr);
        if (segment->p_type == PT_LOAD) {
            module.range = range_hull(module.range, range_at(start, segment->p_memsz));
        } else if (segment->p_type == PT_GNU_EH_FRAME) {
            module.unwind_table = start;
        }
    }
    return module;
}

#ifdef DLFO_EH_SEGMENT_TYPE

/* Since glibc 2.35 the dynamic linker answers without taking a lock. */
static bool ask_linker(uintptr_t address, struct module *module)
{
    struct dl_find_object object;
    if (_dl_find_object((void *)address, &object) != 0) {
        return false;
    }
    *module = (struct module){
        .range = {(uintptr_t)object.dlfo_map_start, (uintptr_t)object.dlfo_map_end},
        .bias = object.dlfo_link_map->l_addr,
        .unwind_table = object.dlfo_eh_frame,
        .path = path_for(object.dlfo_link_map->l_name),
    };
    return true;
}

#else

struct search {
    uintptr_t address;
    struct module *found;
};

static int stop_if_holding(struct dl_phdr_info *object, size_t size, void *context)
{
    (void)size;
    const struct search *search = context;
    *search->found = describe(object);
    return range_contains(search->found->range, search->address);
}

static bool ask_linker(uintptr_t address, struct module *module)
{
    return dl_iterate_phdr(stop_if_holding, &(struct search){address, module}) != 0;
}

#endif

static bool is_same(const struct module *a, const struct module *b)
{
    return a->bias == b->bias && a->unwind_table == b->unwind_table &&
           strcmp(a->path, b->path) == 0;
}

static struct module *find_known(const struct module *loaded)
{
    for (unsigned number = count; number-- > 1;) {
        if (is_same(modules[number], loaded)) {
            return modules[number];
        }
    }
    return NULL;
}

static struct module *add(const struct module *loaded)
{
    /* The dynamic linker frees the name of a module that it unloads. */
    size_t path_size = loaded->permanent ? 0 : strlen(loaded->path) + 1;
    struct module *module = count < MAX_MODULES ? store_allocate(sizeof *module + path_size) : NULL;
    if (module == NULL) {
        return &no_module;
    }
    *module = *loaded;
    if (path_size != 0) {
        module->path = memcpy(module + 1, loaded->path, path_size);
    }
    module->number = count;
    modules[count] = module;
    count++;
    return module;
}

static struct module *remember(const struct module *loaded)
{
    store_lock();
    struct module *module = find_known(loaded);
    if (module == NULL) {
        module = add(loaded);
    }
    store_unlock();
    return module;
}

static NOINLINE struct module *look_up(uintptr_t address, struct module *guess)
{
    struct module loaded;
    if (!ask_linker(address, &loaded)) {
        return &no_module;
    }
    return is_same(guess, &loaded) ? guess : remember(&loaded);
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
    struct module loaded = describe(object);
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
    modules[0] = &no_module;
    dl_iterate_phdr(remember_as_permanent, NULL);
}
