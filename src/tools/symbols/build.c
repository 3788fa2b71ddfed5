#include "tools/symbols/build.h"

#include "base/output/print.h"
#include "base/probe.h"

#include <string.h>

bool cut_mark(char *path, const char *mark)
{
    char *ending = path + excess_over(strlen(path), strlen(mark));
    bool is_marked = strcmp(ending, mark) == 0;
    if (is_marked) {
        *ending = '\0';
    }
    return is_marked;
}

struct range build_id_among(const Elf64_Phdr *segment, const void *notes)
{
    size_t alignment = segment->p_align == sizeof(uint64_t) ? sizeof(uint64_t) : sizeof(uint32_t);
    Elf64_Nhdr note;
    for (size_t at = 0; at + sizeof note <= segment->p_filesz;) {
        memcpy(&note, (const char *)notes + at, sizeof note);
        const char *owner = (const char *)notes + at + sizeof note;
        size_t content = align_up(at + sizeof note + note.n_namesz, alignment);
        if (content + note.n_descsz <= segment->p_filesz && note.n_type == NT_GNU_BUILD_ID &&
            note.n_namesz == sizeof ELF_NOTE_GNU &&
            memcmp(owner, ELF_NOTE_GNU, sizeof ELF_NOTE_GNU) == 0) {
            return range_at((const char *)notes + content,
                            min_size(note.n_descsz, MAX_BUILD_ID_SIZE));
        }
        at = align_up(content + note.n_descsz, alignment);
    }
    return (struct range){0};
}

struct range build_id_in_memory(uintptr_t start, uintptr_t bias)
{
    struct range id = {0};
    const Elf64_Ehdr *header = (const void *)start;
    if (!probe_readable(range_at(header, sizeof *header)) ||
        memcmp(header->e_ident, ELFMAG, SELFMAG) != 0) {
        return id;
    }
    const Elf64_Phdr *segments = (const void *)(start + header->e_phoff);
    if (!probe_readable(range_at(segments, header->e_phnum * sizeof *segments))) {
        return id;
    }
    for (size_t i = 0; i < header->e_phnum && range_size(id) == 0; i++) {
        const void *notes = (const void *)(bias + segments[i].p_vaddr);
        if (segments[i].p_type == PT_NOTE &&
            probe_readable(range_at(notes, segments[i].p_filesz))) {
            id = build_id_among(&segments[i], notes);
        }
    }
    return id;
}

static void append(void *name, const char *text, size_t size)
{
    strncat(name, text, size);
}

struct build build_of_id(struct range id)
{
    struct build build = {""};
    struct printer printer;
    printer_to_sink(&printer, append, build.name);
    for (uintptr_t at = id.start; at < id.end; at++) {
        print(&printer, "%02x", *(const uint8_t *)at);
    }
    print_flush(&printer);
    return build;
}

struct build build_of_status(const struct stat *status)
{
    struct build build = {""};
    struct printer printer;
    printer_to_sink(&printer, append, build.name);
    print(&printer, "%ld@%ld.%09ld", status->st_size, status->st_mtim.tv_sec,
          status->st_mtim.tv_nsec);
    print_flush(&printer);
    return build;
}
