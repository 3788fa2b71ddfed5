#include "tools/symbols/standard_code.h"

#include "base/guarded.h"
#include "tools/symbols/functions.h"

#include <string.h>

/* Its array holds ranges by rising address, and is complete before `is_read` is set. */
struct list {
    struct array code;
    _Atomic bool is_claimed;
    _Atomic bool is_read;
};

/* By module. One with a higher number has no standard code. */
enum { LIST_COUNT = 4096 };

static struct list *lists;

/* Whether it lies in std, or in one of libstdc++'s namespaces such as __gnu_cxx. */
static bool is_standard_name(const char *symbol)
{
    if (symbol[0] != '_' || symbol[1] != 'Z') {
        return false;
    }
    /* These letters open a local or nested name, and qualify a member function. */
    const char *scope = symbol + 2 + strspn(symbol + 2, "ZNVKRO");
    /* "St" is std, and its kin are short for std::allocator, std::string and the streams. */
    return (scope[0] == 'S' && scope[1] >= 'a' && scope[1] <= 'z') ||
           strncmp(scope + strspn(scope, "0123456789"), "__gnu_", strlen("__gnu_")) == 0;
}

static void add_if_standard(const struct function *function, void *code)
{
    if (is_standard_name(function->name)) {
        array_push(code, &function->code);
    }
}

static struct array read_code(const struct module *module)
{
    struct array code = ARRAY_OF(struct range);
    /* By a plugin's first frame, the program may be in a sandbox that forbids opening a file. */
    (module->permanent ? functions_visit : functions_visit_exported)(module, add_if_standard,
                                                                     &code);
    array_sort(&code, array_first_word);
    return code;
}

static bool holds(const struct array *code, uintptr_t offset)
{
    size_t below = array_count_up_to(code, offset);
    return below != 0 && range_contains(((const struct range *)code->items)[below - 1], offset);
}

bool is_standard_code(code_place place)
{
    const struct module *module = place_module(place);
    if (lists == NULL || module->number == 0 || module->number >= LIST_COUNT) {
        return false;
    }
    struct list *list = &lists[module->number];
    if (list->is_read) {
        return holds(&list->code, place_offset(place));
    }
    /* Of threads that read them at once, the first to finish keeps its list. */
    struct array code = read_code(module);
    bool is_standard = holds(&code, place_offset(place));
    if (atomic_exchange(&list->is_claimed, true)) {
        array_release(&code);
    } else {
        list->code = code;
        list->is_read = true;
    }
    return is_standard;
}

void standard_code_init(void)
{
    lists = guarded_map(LIST_COUNT * sizeof *lists);
    /* Later the program may be in a sandbox, or out of descriptors. */
    for (unsigned number = 1; number < module_count(); number++) {
        const struct module *module = module_numbered(number);
        is_standard_code(place_in(module, module->range.start));
    }
}
