#include "tools/symbols/functions.h"

#include "base/keep_errno.h"

static void visit_table(const struct elf_file *file, const Elf64_Shdr *table,
                        const Elf64_Shdr *strings, function_visitor *visit, void *context)
{
    const char *names = elf_part(file, strings->sh_offset, strings->sh_size, 1);
    const Elf64_Sym *at = elf_part(file, table->sh_offset, table->sh_size, _Alignof(Elf64_Sym));
    bool is_sound = at != NULL && names != NULL && names[strings->sh_size - 1] == '\0';
    for (size_t left = is_sound ? table->sh_size / sizeof *at : 0; left != 0; left--, at++) {
        if (ELF64_ST_TYPE(at->st_info) == STT_FUNC && at->st_size != 0 &&
            at->st_shndx != SHN_UNDEF && at->st_name < strings->sh_size) {
            struct range code = range_at((const void *)at->st_value, at->st_size);
            visit(&(struct function){code, names + at->st_name}, context);
        }
    }
}

static void visit_file(const struct elf_file *file, function_visitor *visit, void *context)
{
    const Elf64_Ehdr *header = (const Elf64_Ehdr *)file->bytes;
    const Elf64_Shdr *sections =
        elf_part(file, header->e_shoff, header->e_shnum * sizeof *sections, _Alignof(Elf64_Shdr));
    for (size_t i = 0; sections != NULL && i < header->e_shnum; i++) {
        bool has_symbols = sections[i].sh_type == SHT_SYMTAB || sections[i].sh_type == SHT_DYNSYM;
        if (has_symbols && sections[i].sh_link < header->e_shnum) {
            visit_table(file, &sections[i], &sections[sections[i].sh_link], visit, context);
        }
    }
}

void functions_visit(const struct module *module, function_visitor *visit, void *context)
{
    KEEP_ERRNO;
    struct elf_file file;
    if (elf_open(&file, module->file) && elf_is_build(&file, module->build.name)) {
        visit_file(&file, visit, context);
    }
    elf_close(&file);
}
