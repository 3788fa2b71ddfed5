#include "tools/debug/other_operators.h"

#include "tools/symbols/exports.h"
#include "tools/symbols/forms.h"
#include "tools/symbols/symbol.h"

#include <string.h>

/* The start of .eh_frame_hdr, as every linker writes it. Offsets count from there. */
struct function_index {
    uint8_t version;
    uint8_t encodings[3];
    int32_t frames;
    uint32_t count;
    struct {
        int32_t code;
        int32_t frame;
    } functions[];
};

static const uint8_t usual_encodings[] = {0x1b, 0x03, 0x3b};

/* How a module stands to the operators, by its dynamic symbols. */
struct dealings {
    bool defines;
    bool imports;
    bool is_bound_past_us; /* as under RTLD_DEEPBIND */
};

static struct dealings dealings_of(const struct exports *module)
{
    struct dealings dealings = {0};
    for (enum form form = 0; form < FORM_LIMIT; form++) {
        if (form_symbols[form] != NULL) {
            uintptr_t bound = exports_binding(module, form_symbols[form]);
            dealings.defines |= exports_find(module, form_symbols[form], NULL) != NULL;
            dealings.imports |= bound != 0;
            dealings.is_bound_past_us |= bound != 0 && is_cxx_runtime(module_at(bound)->path);
        }
    }
    return dealings;
}

/* The compiler names its variants of a function with a suffix, such as ".constprop.0". */
static bool is_in_operator(code_place place)
{
    const char *symbol = symbol_at(place);
    if (symbol == NULL) {
        return false;
    }
    size_t length = strcspn(symbol, ".");
    for (enum form form = 0; form < FORM_LIMIT; form++) {
        const char *name = form_symbols[form];
        if (name != NULL && strncmp(symbol, name, length) == 0 && name[length] == '\0') {
            return true;
        }
    }
    return false;
}

bool is_from_other_operator(const struct stack *allocated)
{
    return is_in_operator(allocated->calls[0]);
}

bool is_from_unloaded_module(const struct stack *allocated)
{
    const struct module *module = place_module(allocated->calls[0]);
    return module_at(module->range.start) != module;
}

static bool hides_an_operator(const struct module *module)
{
    const struct function_index *index = (const void *)module->unwind_table;
    if (index == NULL || memcmp(index->encodings, usual_encodings, sizeof usual_encodings) != 0) {
        return false;
    }
    for (size_t i = 0; i < index->count; i++) {
        const uint8_t *code = module->unwind_table + index->functions[i].code;
        if (is_in_operator(place_in(module, (uintptr_t)code))) {
            return true;
        }
    }
    return false;
}

/* Even when it is stripped, a static runtime has the text of bad_alloc::what. */
static bool holds_a_runtime(const struct dl_phdr_info *object)
{
    static const char text[] = "std::bad_alloc";
    for (size_t i = 0; i < object->dlpi_phnum; i++) {
        const Elf64_Phdr *segment = &object->dlpi_phdr[i];
        const void *start = (const void *)(object->dlpi_addr + segment->p_vaddr);
        if (segment->p_type == PT_LOAD && (segment->p_flags & (PF_R | PF_W)) == PF_R &&
            memmem(start, segment->p_filesz, text, sizeof text) != NULL) {
            return true;
        }
    }
    return false;
}

static int has_other_operators(struct dl_phdr_info *object, size_t size, void *context)
{
    (void)size;
    (void)context;
    struct exports module;
    if (range_contains(module_own_range(), object->dlpi_addr) ||
        !exports_of_object(object, &module)) {
        return false;
    }
    struct dealings dealings = dealings_of(&module);
    if (is_cxx_runtime(object->dlpi_name)) {
        return dealings.defines && !dealings.imports; /* linked with -Bsymbolic */
    }
    return dealings.defines || dealings.is_bound_past_us ||
           hides_an_operator(module_at((uintptr_t)module.dynamic)) ||
           (!dealings.imports && holds_a_runtime(object));
}

bool process_has_other_operators(void)
{
    return dl_iterate_phdr(has_other_operators, NULL) != 0;
}
