#include "harness/harness.h"

#include "cache/threads.h"
#include "inspect/check.h"
#include "inspect/walk.h"

#include <stdio.h>

static void check_clean_pages(const struct walk_step *step, void *context)
{
    if (step->state != CHUNK_FREE) {
        return;
    }
    struct hole hole = free_chunk_read((const struct free_chunk *)step->chunk);
    struct range interior = interior_of(hole.range);
    /* One word of each cache line is quick to read, and finds any block that was filled. */
    for (uintptr_t at = interior.start; at < interior.end; at += CACHE_LINE) {
        expect(context, range_contains(hole.dirt.pages, at) || *(uint64_t *)at == 0,
               "a clean page is not zero", (void *)at);
    }
}

void require_sound_heap(void)
{
    heap_freeze();
    struct damage damage = check_heap();
    if (damage.what == NULL) {
        walk_chunks(check_clean_pages, &damage);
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
