#include "tools/leaks/suppressions.h"

#include "base/guarded.h"
#include "base/hash.h"
#include "tools/demangle/demangle.h"
#include "tools/leaks/pattern.h"
#include "tools/symbols/symbol.h"

#include <string.h>

enum { MAX_NAME_SIZE = 16384, VERDICTS_LOG2 = 15, ALLOCATORS_LOG2 = 10 };

/* Its two spellings are offsets into the texts. */
struct suppression {
    size_t as_written;
    size_t tightened;
    _Atomic bool has_matched;
};

struct verdict {
    uint64_t subject; /* a place in code; or a form, or the address of a function's name */
    bool is_known;
    bool is_covered;
};

struct workspace {
    char name[MAX_NAME_SIZE];
    struct verdict verdicts[1 << VERDICTS_LOG2];
    struct verdict allocator_verdicts[1 << ALLOCATORS_LOG2];
};

static struct array suppressions = {.item_size = sizeof(struct suppression)};
static struct array texts = {.item_size = 1};
static struct workspace *workspace;

static struct suppression *nth_suppression(size_t n)
{
    return (struct suppression *)suppressions.items + n;
}

static const char *text_at(size_t offset)
{
    return (const char *)texts.items + offset;
}

bool suppressions_add(const char *pattern)
{
    workspace = workspace != NULL ? workspace : guarded_map(sizeof *workspace);
    size_t size = strlen(pattern) + 1;
    struct suppression suppression = {.as_written = texts.count, .tightened = texts.count + size};
    char *room = workspace != NULL ? array_extend(&texts, 2 * size) : NULL;
    if (room == NULL) {
        return false;
    }
    memcpy(room, pattern, size);
    pattern_tighten(memcpy(room + size, pattern, size));
    array_push(&suppressions, &suppression);
    return !suppressions.incomplete;
}

/* Here and below, a match ends no search, since every pattern that matches is to be noted. */
static bool covers_name(char *name)
{
    pattern_tighten(name);
    bool is_covered = false;
    for (size_t i = 0; i < suppressions.count && *name != '\0'; i++) {
        struct suppression *suppression = nth_suppression(i);
        if (pattern_matches(text_at(suppression->tightened), name)) {
            STORE(suppression->has_matched, true);
            is_covered = true;
        }
    }
    return is_covered;
}

static bool covers_text(const char *text, size_t length)
{
    length = min_size(length, MAX_NAME_SIZE - 1);
    memcpy(workspace->name, text, length);
    workspace->name[length] = '\0';
    return covers_name(workspace->name);
}

static bool covers_function(const char *symbol)
{
    bool is_covered = covers_text(symbol, strlen(symbol));
    /* The compiler names its variants of a function with a suffix, such as ".cold". */
    is_covered |= covers_text(symbol, strcspn(symbol, "."));
    for (enum spelling spelling = SPELL_BARE_NAME; spelling <= SPELL_SIGNATURE; spelling++) {
        demangle(symbol, spelling, workspace->name, MAX_NAME_SIZE);
        is_covered |= covers_name(workspace->name);
    }
    return is_covered;
}

static bool covers_frame(code_place place)
{
    struct verdict *verdict = &workspace->verdicts[hash_to_bits(place, VERDICTS_LOG2)];
    if (!verdict->is_known || verdict->subject != place) {
        const char *module = place_module(place)->file;
        const char *symbol = symbol_at(place);
        bool is_covered = covers_text(module, strlen(module));
        is_covered |= symbol != NULL && covers_function(symbol);
        *verdict = (struct verdict){.subject = place, .is_known = true, .is_covered = is_covered};
    }
    return verdict->is_covered;
}

/* Our operators stand for all those that the runtime's would have called in turn. */
static bool covers_operator(enum form form)
{
    bool is_covered = false;
    for (; form != FORM_MALLOC; form = form_base(form)) {
        is_covered |= covers_function(form_symbols[form]);
    }
    return is_covered;
}

/* The allocating function leaves no frame. */
static bool covers_allocator(const struct stack *stack)
{
    uint64_t subject = stack->form != FORM_MALLOC ? stack->form : (uintptr_t)stack->function;
    struct verdict *verdict =
        &workspace->allocator_verdicts[hash_to_bits(subject, ALLOCATORS_LOG2)];
    if (subject != 0 && (!verdict->is_known || verdict->subject != subject)) {
        bool is_covered = stack->form != FORM_MALLOC ? covers_operator(stack->form)
                                                     : covers_function(stack->function);
        *verdict = (struct verdict){.subject = subject, .is_known = true, .is_covered = is_covered};
    }
    return subject != 0 && verdict->is_covered;
}

bool suppressions_cover(const struct stack *stack)
{
    if (suppressions.count == 0) {
        return false;
    }
    bool is_covered = covers_allocator(stack);
    for (size_t i = 0; i < stack->depth; i++) {
        is_covered |= covers_frame(stack->calls[i]);
    }
    return is_covered;
}

void suppressions_print_unmatched(struct printer *printer)
{
    const char *heading = "mymalloc: suppressions that matched nothing; inlined functions and "
                          "source files cannot match:\n";
    for (size_t i = 0; i < suppressions.count; i++) {
        if (!LOAD(nth_suppression(i)->has_matched)) {
            print(printer, "%s    leak:%s\n", heading, text_at(nth_suppression(i)->as_written));
            heading = "";
        }
    }
}
