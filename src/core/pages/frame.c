#include "core/pages/frame.h"

#include "base/lock.h"
#include "base/os.h"
#include "core/pages/control.h"

size_t page_size;
unsigned page_log2;
struct frame *_Atomic frame_buckets[FRAME_BUCKETS];

static struct lock lock;
static struct frame *_Atomic lowest;

void frames_init(void)
{
    page_size = os_page_size();
    page_log2 = floor_log2(page_size);
}

struct frame *frames_lowest(void)
{
    return atomic_load_explicit(&lowest, memory_order_acquire);
}

/* The link that a new frame takes over. Searches only if the frame below it has no record. */
static struct frame *_Atomic *link_for(uintptr_t start)
{
    struct frame *below = frame_of(start - FRAME_SIZE);
    struct frame *_Atomic *link = below != NULL ? &below->higher : &lowest;
    while (LOAD(*link) != NULL && LOAD(*link)->start < start) {
        link = &LOAD(*link)->higher;
    }
    return link;
}

/* Another thread may have been first, and then the record is wasted. */
static void publish(struct frame *frame)
{
    frames_lock();
    if (frame_of(frame->start) == NULL) {
        struct frame *_Atomic *link = link_for(frame->start);
        STORE(frame->higher, LOAD(*link));
        frame->same_bucket = LOAD(*frame_bucket(frame->start));
        atomic_store_explicit(link, frame, memory_order_release);
        atomic_store_explicit(frame_bucket(frame->start), frame, memory_order_release);
    }
    frames_unlock();
}

bool frames_cover(struct range range)
{
    for (uintptr_t at = align_down(range.start, FRAME_SIZE); at < range.end; at += FRAME_SIZE) {
        if (frame_of(at) != NULL) {
            continue;
        }
        struct frame *frame = control_allocate(sizeof *frame);
        if (frame == NULL) {
            return false;
        }
        frame->start = at;
        publish(frame);
    }
    return true;
}

void frames_lock(void)
{
    lock_acquire(&lock);
}

void frames_unlock(void)
{
    lock_release(&lock);
}
