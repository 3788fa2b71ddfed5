#include "core/pages/frame.h"

#include "base/os.h"
#include "core/pages/footprint.h"

/* Records for a heap of 64 MiB need no system call, and cost nothing until they are used. */
enum { FIRST_RECORDS = 32 };

size_t page_size;
unsigned page_log2;
struct frame *_Atomic frame_buckets[FRAME_BUCKETS];

static struct frame first_records[FIRST_RECORDS];
static struct frame *unused = first_records;
static size_t unused_count = FIRST_RECORDS;
static size_t record_count = FIRST_RECORDS;

void frames_init(void)
{
    page_size = os_page_size();
    page_log2 = floor_log2(page_size);
}

/* Tables grow with their total, since each takes some of the process's areas for its guards. */
static bool add_records(void)
{
    struct frame *table = footprint_map_guarded(record_count * sizeof *table);
    if (table != NULL) {
        unused = table;
        unused_count = record_count;
        record_count *= 2;
    }
    return table != NULL;
}

void frames_cover(struct range range)
{
    for (uintptr_t at = align_down(range.start, FRAME_SIZE); at < range.end; at += FRAME_SIZE) {
        if (frame_of(at) != NULL) {
            continue;
        }
        if (unused_count == 0 && !add_records()) {
            return;
        }
        struct frame *frame = unused++;
        unused_count--;
        frame->start = at;
        frame->same_bucket = frame_first_in(frame_bucket(at));
        atomic_store_explicit(&frame_buckets[frame_bucket(at)], frame, memory_order_release);
    }
}
