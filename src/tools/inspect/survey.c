#include "tools/inspect/survey.h"

#include "core/heap/free_chunk.h"
#include "core/heap/run.h"
#include "core/large/large_chunk.h"
#include "core/large/mapping.h"
#include "core/pages/pages.h"
#include "tools/inspect/walk.h"

static void (*current_lens)(struct piece *piece);
static void (*current_annex)(struct survey survey);

void survey_set_lens(void (*lens)(struct piece *piece))
{
    current_lens = lens;
}

void survey_set_annex(void (*annex)(struct survey survey))
{
    current_annex = annex;
}

static void deliver(const struct survey *survey, struct piece *piece)
{
    if (piece->kind == PIECE_LIVE && current_lens != NULL) {
        current_lens(piece);
    }
    survey->visit(piece, survey->context);
}

static size_t free_in_run_from(const struct chunk *chunk)
{
    const struct run *run = run_of(chunk);
    bool is_first = run != NULL && run_range(run, chunk).start == (uintptr_t)chunk;
    return is_first ? run->free_bytes / class_size(run->size_class) : 0;
}

static void describe_large(struct piece *piece, const void *block, size_t size)
{
    piece->kind = PIECE_LIVE;
    piece->is_large = true;
    piece->block = range_at(block, size);
    piece->header = (struct range){piece->block.start - MAPPING_HEADER_SIZE, piece->block.start};
}

static void describe_large_chunk(struct piece *piece, const struct large_chunk *chunk)
{
    if (large_chunk_state(chunk) == CHUNK_CACHED) {
        piece->kind = PIECE_CACHED;
    } else {
        describe_large(piece, large_chunk_block(chunk),
                       min_size(LOAD(chunk->request), large_chunk_usable_size(chunk)));
    }
}

static void survey_step(const struct walk_step *step, void *context)
{
    struct piece piece = {
        .kind = PIECE_CONTROL, .whole = step->range, .header = range_at(step->chunk, HEADER_SIZE)};
    if (step->damaged) {
        piece.kind = PIECE_DAMAGED;
    } else if (state_is_live(step->state)) {
        piece.kind = PIECE_LIVE;
        piece.size_class = chunk_class(step->chunk);
        size_t size = min_size(chunk_request(step->chunk), class_usable_size(piece.size_class));
        piece.block = range_at(chunk_block(step->chunk), size);
    } else if (step->state == CHUNK_CACHED) {
        piece.kind = PIECE_CACHED;
        piece.size_class = chunk_class(step->chunk);
    } else if (step->state == CHUNK_FREE) {
        piece.kind = PIECE_FREE;
        piece.returned = pages_clean_bytes(interior_of(step->range));
    } else if (step->state == CHUNK_LARGE) {
        describe_large_chunk(&piece, (const struct large_chunk *)step->chunk);
    } else if (step->state == CHUNK_FOREIGN) {
        piece.kind = PIECE_FOREIGN;
    }
    piece.free_in_run = piece.size_class != CLASS_WIDE ? free_in_run_from(step->chunk) : 0;
    deliver(context, &piece);
}

static void survey_mapping(const struct survey *survey, const struct mapping *mapping)
{
    struct piece piece = {.whole = mapping->memory};
    describe_large(&piece, mapping->block, mapping->request);
    deliver(survey, &piece);
}

void survey_heap(piece_visitor *visit, void *context)
{
    struct survey survey = {visit, context};
    walk_chunks(survey_step, &survey);
    for (struct mapping *at = registry_next(NULL); at != NULL; at = registry_next(at)) {
        survey_mapping(&survey, at);
    }
    if (current_annex != NULL) {
        current_annex(survey);
    }
}
