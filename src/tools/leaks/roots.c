#include "tools/leaks/roots.h"

#include "base/guarded.h"
#include "base/libc.h"
#include "base/os.h"
#include "base/output/file.h"
#include "base/probe.h"
#include "core/heap/segment.h"
#include "core/pages/control.h"
#include "core/pages/frame.h"
#include "tools/inspect/survey.h"
#include "tools/scan/thread_stacks.h"
#include "tools/symbols/module.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

struct roots {
    const struct scanner *scanner;
    struct array excluded; /* ranges, which may overlap */
    struct array foreign;  /* ranges within the segments that are someone else's */
    uintptr_t main_stack_pointer;
    bool main_has_ended;
    size_t passed; /* how many of the excluded ranges lie below the present area */
};

/* A line of /proc/self/maps. */
struct area {
    struct range range;
    const char *permissions;
    const char *name; /* up to the end of the line */
};

/* Where the frames of the main thread begin, below the arguments and the environment. */
extern void *__libc_stack_end;

static _Atomic int ignored_id;

void roots_ignore_this_thread(void)
{
    ignored_id = os_thread_id();
}

static void exclude(struct roots *roots, struct range range)
{
    if (range_size(range) != 0) {
        array_push(&roots->excluded, &range);
    }
}

static void note_piece(const struct piece *piece, void *context)
{
    struct roots *roots = context;
    if (piece->is_large) {
        exclude(roots, piece->whole);
    } else if (piece->kind == PIECE_FOREIGN) {
        struct range contents = wide_contents(chunk_at(piece->whole.start));
        array_push(&roots->foreign, &contents);
    }
}

/* In a static link, the linker marks where the allocator's variables are. Elsewhere these are 0. */
extern HIDDEN __attribute__((weak)) char __start_mymalloc_bss[], __stop_mymalloc_bss[];

static void exclude_allocator(struct roots *roots)
{
    exclude(roots, module_own_range());
    exclude(roots, (struct range){(uintptr_t)__start_mymalloc_bss, (uintptr_t)__stop_mymalloc_bss});
    for (struct range at = {0}; (at = segment_after(at)).end != 0;) {
        exclude(roots, at);
    }
    survey_heap(note_piece, roots);
}

/* A thread that is on another stack, a coroutine's for one, keeps all of its own. */
static void exclude_below(struct roots *roots, int id, uintptr_t thread, uintptr_t stack_pointer)
{
    struct range stack = thread_stack_of(thread);
    roots->main_has_ended &= id != os_process_id();
    if (id == ignored_id) {
        exclude(roots, stack);
    } else if (range_contains(stack, stack_pointer)) {
        exclude(roots, (struct range){stack.start, stack_pointer});
    } else if (id == os_process_id()) {
        roots->main_stack_pointer = stack_pointer;
    }
}

static bool is_running(uintptr_t thread, const struct pause *pause)
{
    const struct paused_thread *paused = pause->threads.items;
    for (size_t i = 0; i < pause->threads.count; i++) {
        if (paused[i].thread == thread) {
            return true;
        }
    }
    return !pause->complete || thread == pthread_self();
}

static void exclude_ended(struct roots *roots, const struct array *threads,
                          const struct pause *pause)
{
    for (size_t i = 0; i < threads->count; i++) {
        uintptr_t thread = ((const uintptr_t *)threads->items)[i];
        if (!is_running(thread, pause)) {
            thread_stacks_add_remains(thread, &roots->excluded);
        }
    }
}

static bool starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* "start-end permissions offset device inode name". Returns the next line. */
static const char *parse_area(const char *line, struct area *area)
{
    char *at = NULL;
    area->range.start = strtoul(line, &at, 16);
    area->range.end = strtoul(at + 1, &at, 16);
    area->permissions = at + 1;
    for (int field = 0; field < 4; field++) {
        at += strspn(at, " ");
        at += strcspn(at, " \n");
    }
    area->name = at + strspn(at, " ");
    const char *end = strchrnul(area->name, '\n');
    return *end == '\0' ? end : end + 1;
}

static bool may_hold_pointers(const struct area *area)
{
    bool anonymous = area->name[0] == '\n' || starts_with(area->name, "[anon");
    bool device = starts_with(area->name, "/dev/") && !starts_with(area->name, "/dev/zero") &&
                  !starts_with(area->name, "/dev/shm/");
    struct range first_word = {area->range.start, area->range.start + sizeof(uintptr_t)};
    return area->permissions[0] == 'r' && (area->permissions[1] == 'w' || anonymous) && !device &&
           !(anonymous && probe_readable(first_word) && guarded_starts_at(area->range.start));
}

/* An array of the pthread_t that lie in memory above an inaccessible area, as a stack does. */
static struct array find_threads(const struct scanner *scanner)
{
    struct array threads = ARRAY_OF(uintptr_t);
    struct scanner searcher = {thread_stacks_search, &threads, scanner->page_table};
    struct array maps = libc_is_single_threaded() ? ARRAY_OF(char) : file_read_maps();
    uintptr_t guard_end = 0;
    for (const char *line = maps.items; line != NULL && *line != '\0';) {
        struct area area;
        line = parse_area(line, &area);
        if (area.range.start == guard_end && may_hold_pointers(&area)) {
            scan_pages(&searcher, area.range);
        }
        guard_end = area.permissions[0] != 'r' ? area.range.end : 0;
    }
    array_release(&maps);
    return threads;
}

static void exclude_dead_stacks(struct roots *roots, const struct own_roots *own,
                                const struct pause *pause)
{
    exclude_below(roots, os_thread_id(), pthread_self(), own->stack_pointer);
    const struct paused_thread *paused = pause->threads.items;
    for (size_t i = 0; i < pause->threads.count; i++) {
        exclude_below(roots, paused[i].id, paused[i].thread, paused[i].stack_pointer - RED_ZONE);
    }
    struct array found = find_threads(roots->scanner);
    exclude_ended(roots, &found, pause);
    exclude_ended(roots, thread_stacks_seen(), pause);
    array_release(&found);
}

/* The ranges must come by rising address. */
static void scan_unless_excluded(struct roots *roots, const struct scanner *scanner,
                                 struct range range)
{
    const struct range *excluded = roots->excluded.items;
    size_t count = roots->excluded.count;
    while (roots->passed < count && excluded[roots->passed].end <= range.start) {
        roots->passed++;
    }
    for (size_t i = roots->passed; i < count && excluded[i].start < range.end; i++) {
        if (excluded[i].end > range.start) {
            scan_pages(scanner, (struct range){range.start, excluded[i].start});
            range.start = excluded[i].end;
        }
    }
    scan_pages(scanner, range);
}

/* The kernel merges the slabs of control data with their neighbours, so they go page by page. */
static void visit_unless_control(struct range page, void *context)
{
    const struct scanner *scanner = context;
    if (!control_holds(page.start) || !control_holds(page.end - 1)) {
        scanner->visit(page, scanner->context);
    }
}

static void scan_areas(struct roots *roots, const char *maps)
{
    struct scanner filtered = {visit_unless_control, (void *)roots->scanner,
                               roots->scanner->page_table};
    while (*maps != '\0') {
        struct area area;
        maps = parse_area(maps, &area);
        if (!may_hold_pointers(&area)) {
            continue;
        }
        if (starts_with(area.name, "[stack]") &&
            range_contains(area.range, roots->main_stack_pointer)) {
            area.range.start = roots->main_stack_pointer;
        }
        scan_unless_excluded(roots, &filtered, area.range);
    }
    for (size_t i = 0; i < roots->foreign.count; i++) {
        scan_pages(roots->scanner, ((const struct range *)roots->foreign.items)[i]);
    }
}

static void scan_registers(const struct scanner *scanner, const struct own_roots *own,
                           const struct pause *pause)
{
    scanner->visit(range_at(own->registers.items, own->registers.count * sizeof(uintptr_t)),
                   scanner->context);
    const struct paused_thread *paused = pause->threads.items;
    for (size_t i = 0; i < pause->threads.count; i++) {
        if (paused[i].id != ignored_id) {
            scanner->visit(paused[i].general_registers, scanner->context);
            scanner->visit(paused[i].vector_registers, scanner->context);
        }
    }
}

int roots_scan(const struct scanner *scanner, const struct own_roots *own,
               const struct pause *pause)
{
    struct roots roots = {scanner, ARRAY_OF(struct range), ARRAY_OF(struct range),
                          .main_has_ended = pause->complete};
    exclude_allocator(&roots);
    exclude_dead_stacks(&roots, own, pause);
    if (roots.main_has_ended) {
        roots.main_stack_pointer = (uintptr_t)__libc_stack_end;
    }
    array_sort(&roots.excluded, array_first_word);
    /* Read last, so that no table of ours comes to lie where it shows something else. */
    struct array maps = file_read_maps();
    int error = maps.count == 0 ? errno : 0;
    if (roots.excluded.incomplete || roots.foreign.incomplete || own->registers.incomplete ||
        pause->threads.incomplete) {
        error = ENOMEM;
    }
    if (error == 0) {
        scan_registers(scanner, own, pause);
        scan_areas(&roots, maps.items);
    }
    array_release(&maps);
    array_release(&roots.excluded);
    array_release(&roots.foreign);
    return error;
}
