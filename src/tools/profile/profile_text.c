#include "tools/profile/profile_text.h"

#include "base/options/options.h"
#include "base/output/file.h"
#include "tools/profile/tallies.h"

#include <string.h>

static void add(struct amount *sum, struct amount amount)
{
    sum->blocks += amount.blocks;
    sum->bytes += amount.bytes;
}

static void print_amounts(struct printer *printer, const struct tally_copy *tally)
{
    print(printer, "%6zu: %8zu [%6zu: %8zu] @", tally->live.blocks, tally->live.bytes,
          tally->ever.blocks, tally->ever.bytes);
}

/*
 * For each module's number, what is added to the addresses in its file. One that was displaced gets
 * addresses that no process has, so that its frames are not taken for those of its successor.
 */
static struct array choose_biases(void)
{
    struct array biases = ARRAY_OF(uintptr_t);
    array_extend(&biases, 1);
    for (unsigned number = 1; number < module_count(); number++) {
        const struct module *module = module_numbered(number);
        uintptr_t bias = module->is_displaced ? place_in(module, module->bias) : module->bias;
        array_push(&biases, &bias);
    }
    return biases;
}

static void print_module(struct printer *printer, const struct module *module, uintptr_t bias)
{
    print(printer, "# module %lx %lx %lx %s ", module->range.start - module->bias + bias,
          module->range.end - module->bias + bias, bias, module->build.name);
    for (const char *at = module->file; *at != '\0'; at++) {
        if (*at == '\n') {
            print(printer, "\\012");
        } else {
            print_bytes(printer, at, 1);
        }
    }
    print(printer, "\n");
}

static void print_libraries(struct printer *printer, const struct array *biases)
{
    print(printer, "\nMAPPED_LIBRARIES:\n# stack depth %zu\n", options.stack_depth);
    for (unsigned number = 1; number < biases->count; number++) {
        print_module(printer, module_numbered(number), ((uintptr_t *)biases->items)[number]);
    }
    struct array maps = file_read_maps();
    print_bytes(printer, maps.items, excess_over(maps.count, 1));
    array_release(&maps);
    print(printer, "# end\n");
}

static void print_tally(struct printer *printer, const struct tally_copy *tally,
                        const uintptr_t *biases)
{
    print_amounts(printer, tally);
    for (unsigned i = 0; i < tally->stack->depth; i++) {
        /* pprof takes all but the first for return addresses, and steps back into the call. */
        code_place call = tally->stack->calls[i];
        print(printer, " 0x%lx",
              biases[place_module(call)->number] + place_offset(call) + (i != 0));
    }
    print(printer, "\n");
}

static void print_tallies(struct printer *printer, const struct tally_copy *tallies, size_t count,
                          const uintptr_t *biases)
{
    struct tally_copy sum = {0};
    for (size_t i = 0; i < count; i++) {
        add(&sum.live, tallies[i].live);
        add(&sum.ever, tallies[i].ever);
    }
    print(printer, "heap profile: ");
    print_amounts(printer, &sum);
    print(printer, " heap_v2/%zu\n", SAMPLE_PERIOD);
    for (size_t i = 0; i < count; i++) {
        print_tally(printer, &tallies[i], biases);
    }
}

static void gather(void *text, const char *bytes, size_t size)
{
    char *room = array_extend(text, size);
    if (room != NULL) {
        memcpy(room, bytes, size);
    }
}

struct array profile_text(void)
{
    struct array text = ARRAY_OF(char);
    struct array tallies = tallies_copy(options.profile_at == PROFILE_AT_PEAK);
    /* After the tallies, so that it has every module that they name. */
    struct array biases = choose_biases();
    if (!biases.incomplete) {
        struct printer printer;
        printer_to_sink(&printer, gather, &text);
        print_tallies(&printer, tallies.items, tallies.count, biases.items);
        print_libraries(&printer, &biases);
        print_flush(&printer);
    }
    text.incomplete |= tallies.incomplete || biases.incomplete;
    array_release(&biases);
    array_release(&tallies);
    return text;
}
