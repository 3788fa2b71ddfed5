#include "api/cxx/loaded.h"

#include "api/family.h"
#include "api/fork.h"

/* The linker's name for the start of this library. */
extern HIDDEN const char __ehdr_start[];

/* The dynamic section of the last module that came with the program. NULL until our constructor. */
static const Elf64_Dyn *last_permanent;

struct walk {
    bool (*visit)(const struct loaded *module, void *context);
    void *context;
    struct loaded module;
};

__attribute__((constructor)) static void note_permanent_modules(void)
{
    const struct link_map *last = _r_debug.r_map;
    while (is_the_process_allocator() && last->l_next != NULL) {
        last = last->l_next;
    }
    last_permanent = last->l_ld;
}

static bool step(struct walk *walk, const char *path)
{
    walk->module.path = path;
    bool is_done = walk->visit(&walk->module, walk->context);
    walk->module.is_plugin |= walk->module.exports.dynamic == last_permanent;
    return is_done;
}

static int step_with_lock(struct dl_phdr_info *object, size_t size, void *context)
{
    (void)size;
    struct walk *walk = context;
    return exports_of_object(object, &walk->module.exports) && step(walk, object->dlpi_name);
}

static bool walk_without_lock(struct walk *walk)
{
    for (const struct link_map *at = _r_debug.r_map; at != NULL; at = at->l_next) {
        /* A dlclose that the fork cut short may have unmapped a plugin that is still listed. */
        if (walk->module.is_plugin && _r_debug.r_state == RT_DELETE) {
            break;
        }
        if (exports_of(at, &walk->module.exports) && step(walk, at->l_name)) {
            return true;
        }
    }
    return false;
}

bool loaded_visit(bool (*visit)(const struct loaded *module, void *context), void *context)
{
    struct walk walk = {.visit = visit, .context = context};
    /* glibc does not reset dl_iterate_phdr's lock in a child, so a lost thread may hold it. */
    return fork_has_lost_threads() ? walk_without_lock(&walk)
                                   : dl_iterate_phdr(step_with_lock, &walk) != 0;
}

bool is_our_code(uintptr_t address)
{
    return range_contains((struct range){(uintptr_t)__ehdr_start, (uintptr_t)_DYNAMIC}, address);
}
