#include "harness/harness.h"

#include "core/block/freeze.h"
#include "core/cache/threads.h"
#include "core/heap/free_chunk.h"
#include "tools/inspect/check.h"
#include "tools/inspect/walk.h"

#include <stdio.h>

static void check_free_pages(const struct walk_step *step, void *context)
{
    if (step->state != CHUNK_FREE) {
        return;
    }
    struct range interior = interior_of(step->range);
    for (uintptr_t page = interior.start; page < interior.end; page += page_size) {
        const struct frame *frame = frame_of(page);
        unsigned number = (unsigned)(page % FRAME_SIZE / page_size);
        bool clean = page_set_has(&frame->zero, number);
        expect(context, page_set_has(&frame->free, number), "a hole's page is not free",
               (void *)page);
        /* One word of each cache line is quick to read, and finds any block that was filled. */
        for (uintptr_t at = page; clean && at < page + page_size; at += CACHE_LINE) {
            expect(context, *(uint64_t *)at == 0, "a clean page is not zero", (void *)at);
        }
    }
}

void require_sound_heap(void)
{
    heap_freeze();
    struct damage damage = check_heap();
    if (damage.what == NULL) {
        walk_chunks(check_free_pages, &damage);
    }
    heap_thaw();
    if (damage.what != NULL) {
        fprintf(stderr, "%s: %p\n", damage.what, damage.where);
    }
    REQUIRE(damage.what == NULL);
}

void warm_cache_for(size_t size)
{
    void *blocks[300];
    for (size_t round = 0; round < 50; round++) {
        for (size_t i = 0; i < COUNT_OF(blocks); i++) {
            blocks[i] = malloc(size);
        }
        for (size_t i = 0; i < COUNT_OF(blocks); i++) {
            free(blocks[i]);
        }
    }
    malloc_trim(0);
    free(malloc(size));
}

void warm_pool_for(size_t size)
{
    free(malloc(size));
}

void warm_large_cache_for(size_t size)
{
    size_t rounds = 0;
    do {
        REQUIRE(rounds++ < 100000);
        free(malloc(size));
    } while (LOAD(threads_own_cache()->large.count) == 0);
}
