#include "launcher/binary.h"

#include "launcher/launcher.h"
#include "launcher/memo.h"

#include <stdlib.h>
#include <string.h>

/* Where Debian, Fedora and the others install the symbols that they strip. */
#define DEBUG_FILES "/usr/lib/debug/.build-id"

/* On x86-64, without prefixes. */
enum { LONGEST_CALL = 7 };

static void add_debug_file(struct binary *binary)
{
    struct build build = build_of_id(elf_build_id(&binary->file));
    if (build.name[0] == '\0') {
        return;
    }
    char *path = text_of(DEBUG_FILES "/%.2s/%s.debug", build.name, build.name + 2);
    struct elf_file file;
    if (elf_open(&file, path)) {
        elf_add_functions(&file, &binary->functions);
    }
    free(path);
}

static struct binary *open_binary(const char *path)
{
    struct elf_file file;
    if (!elf_open(&file, path)) {
        return NULL;
    }
    struct binary *binary = demand_memory(malloc(sizeof *binary));
    *binary = (struct binary){text_of("%s", path), file, ARRAY_OF(struct function)};
    elf_add_functions(&file, &binary->functions);
    add_debug_file(binary);
    return binary;
}

const struct binary *binary_at(const char *path)
{
    static void *memos;
    struct stat status;
    if (stat(path, &status) != 0) {
        return NULL;
    }
    struct memo *memo = memo_of(
        &memos, text_of("%lx %lx %s", status.st_dev, status.st_ino, build_of_status(&status).name));
    if (memo->answer == NULL) {
        memo->answer = open_binary(path);
    }
    return memo->answer;
}

static bool is_among(const struct function *functions, size_t count, const char *symbol)
{
    while (count != 0 && strcmp(functions[count - 1].name, symbol) != 0) {
        count--;
    }
    return count != 0;
}

bool binary_contradicts(const struct binary *binary, uintptr_t offset, const char *symbol)
{
    const struct array *functions = &binary->functions;
    const struct function *found = function_at(functions, offset);
    if (found == NULL) {
        /* If it is not elsewhere, it may just have been stripped. */
        return is_among(functions->items, functions->count, symbol);
    }
    size_t first = found->code.start != 0 ? array_count_up_to(functions, found->code.start - 1) : 0;
    size_t aliases = array_count_up_to(functions, offset) - first;
    return !is_among((const struct function *)functions->items + first, aliases, symbol);
}

bool binary_is_newer(const struct binary *binary, struct timespec time)
{
    struct timespec written = binary->file.status.st_mtim;
    return written.tv_sec != time.tv_sec ? written.tv_sec > time.tv_sec
                                         : written.tv_nsec > time.tv_nsec;
}

static bool is_code(const Elf64_Phdr *segment)
{
    return segment->p_type == PT_LOAD && (segment->p_flags & PF_X) != 0;
}

/* The end of the LONGEST_CALL bytes of code that come before this address, or NULL. */
static const uint8_t *code_before(const struct binary *binary, uintptr_t address)
{
    const Elf64_Phdr *segment = NULL;
    for (size_t i = 0; (segment = elf_segment(&binary->file, i)) != NULL; i++) {
        size_t within = address - segment->p_vaddr;
        if (is_code(segment) && within < segment->p_filesz) {
            const uint8_t *code =
                elf_part(&binary->file, segment->p_offset + within - LONGEST_CALL, LONGEST_CALL, 1);
            return code != NULL ? code + LONGEST_CALL : NULL;
        }
    }
    return NULL;
}

/* Instructions cannot be read backwards with certainty, so this errs towards a call. */
static bool ends_x86_call(const uint8_t *end)
{
    enum { DIRECT = 0xE8, DIRECT_SIZE = 5, GROUP = 0xFF, MEMBER_BITS = 0x38, INDIRECT = 0x10 };
    bool is_call = end[-DIRECT_SIZE] == DIRECT;
    for (int size = 2; size <= LONGEST_CALL; size++) {
        is_call |= end[-size] == GROUP && (end[1 - size] & MEMBER_BITS) == INDIRECT;
    }
    return is_call;
}

static bool ends_aarch64_call(const uint8_t *end)
{
    uint32_t word = 0;
    memcpy(&word, end - sizeof word, sizeof word);
    bool is_bl = (word & 0xFC000000) == 0x94000000;
    bool is_blr = (word & 0xFEFF0000) == 0xD63F0000; /* with or without authentication */
    return is_bl || is_blr;
}

enum site binary_site(const struct binary *binary, uintptr_t offset)
{
    const struct function *function = function_at(&binary->functions, offset);
    const uint8_t *end = code_before(binary, offset + 1);
    if (function == NULL || !range_contains(function->code, offset + 1) || end == NULL) {
        return SITE_OUTSIDE_FUNCTIONS;
    }
    bool is_aarch64 = ((const Elf64_Ehdr *)binary->file.bytes)->e_machine == EM_AARCH64;
    return (is_aarch64 ? ends_aarch64_call(end) : ends_x86_call(end)) ? SITE_CALL : SITE_NO_CALL;
}

bool binary_code_shift(const struct binary *binary, struct range in_file, uintptr_t *shift)
{
    const Elf64_Phdr *segment = NULL;
    for (size_t i = 0; (segment = elf_segment(&binary->file, i)) != NULL; i++) {
        struct range part = {segment->p_offset, segment->p_offset + segment->p_filesz};
        if (is_code(segment) && range_size(range_overlap(part, in_file)) != 0) {
            *shift = segment->p_vaddr - segment->p_offset;
            return true;
        }
    }
    return false;
}
