/* The libFuzzer target. The first bytes choose failing system calls, and the rest drive the model.
 */
#include "model/model.h"

#include "base/options/options.h"

#include <string.h>

enum { PREAMBLE_SIZE = 3, STEPS_BETWEEN_CHECKS = 64 };

static struct options default_options;

int LLVMFuzzerInitialize(const int *argc, char ***argv)
{
    (void)argc;
    (void)argv;
    model_init();
    memcpy(&default_options, &options, sizeof options);
    return 0;
}

static void *run_script(void *argument)
{
    struct model *model = argument;
    for (size_t step = 1; model->script_size != 0; step++) {
        model_step(model);
        if (step % STEPS_BETWEEN_CHECKS == 0) {
            require_sound_heap();
        }
    }
    return NULL;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct model model;
    if (size < PREAMBLE_SIZE) {
        return 0;
    }
    size_t half = (size - PREAMBLE_SIZE) / 2;
    model = (struct model){.script = data + PREAMBLE_SIZE, .may_run_out = true, .tunes = true};
    fail_calls_after(data[0], data[1] % 8);
    fail_calls_of(CALL_SBRK, data[2] % 4 == 0);

    model.script_size = half;
    run_script(&model);
    model.script_size = half;
    run_in_thread(run_script, &model);

    fail_calls_after(0, 0);
    model_finish(&model);
    model_empty_mailbox();
    memcpy(&options, &default_options, sizeof options);
    mallopt(M_MMAP_THRESHOLD, MAPPING_THRESHOLD);
    malloc_trim(0);
    require_sound_heap();
    return 0;
}
