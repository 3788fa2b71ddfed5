#include "region/call.h"

#include "base/output/print.h"
#include "region/locks.h"

#include <pthread.h>

/* Calls made by a log callback are not logged, because each would call it again. */
static THREAD_LOCAL bool logging;

struct line {
    mymalloc_region_log_fn *output;
    void *context;
    const struct call *call;
};

bool call_begin(struct call *call, struct mymalloc_region *region)
{
    *call = (struct call){.region = region};
    if (region == NULL) {
        return call_fail(call, MYMALLOC_REGION_NOT_SET_UP, NULL);
    }
    region_lock(region);
    return call_resume(call);
}

bool call_resume(struct call *call)
{
    const struct mymalloc_region *region = call->region;
    if (!region_is_sealed(region)) {
        return call_fail_on_record(call, region);
    }
    if (region->segments == NULL) {
        return call_fail(call, MYMALLOC_REGION_NOT_SET_UP, NULL);
    }
    call->status = MYMALLOC_REGION_OK;
    call->log = region->log;
    call->log_context = region->log_context;
    return true;
}

enum mymalloc_region_status call_end_quietly(struct call *call)
{
    if (call->region != NULL) {
        region_unlock(call->region);
    }
    return call->status;
}

/* Every line is far shorter than a printer's buffer, so it arrives in one piece. */
static void deliver(void *context, const char *text, __attribute__((unused)) size_t size)
{
    const struct line *line = context;
    /* The function may well print, and that must not make our call a cancellation point. */
    int cancel_state = 0;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    line->output(line->context, line->call->status, text);
    pthread_setcancelstate(cancel_state, NULL);
}

__attribute__((format(printf, 2, 0))) static void send_line(struct line line, const char *format,
                                                            va_list arguments)
{
    static const char *const outcomes[] = {
        [MYMALLOC_REGION_OK] = "",
        [MYMALLOC_REGION_FENCE_DAMAGED] = ": damaged fence",
        [MYMALLOC_REGION_NOT_SET_UP] = ": not set up",
        [MYMALLOC_REGION_CONTROL_DAMAGED] = ": damaged control data",
        [MYMALLOC_REGION_FULL] = ": region is full",
        [MYMALLOC_REGION_BAD_ARGUMENT] = ": bad argument",
    };
    struct printer printer;
    printer_to_sink(&printer, deliver, &line);
    print_list(&printer, format, arguments);
    print(&printer, "%s", outcomes[line.call->status]);
    if (call_met_damage(line.call)) {
        print(&printer, " at %p", line.call->damage);
    }
    print_bytes(&printer, "", 1);
    print_flush(&printer);
}

enum mymalloc_region_status call_end(struct call *call, const char *format, ...)
{
    call_end_quietly(call);
    if (call->log != NULL && !logging) {
        va_list arguments;
        va_start(arguments, format);
        logging = true;
        send_line((struct line){call->log, call->log_context, call}, format, arguments);
        logging = false;
        va_end(arguments);
    }
    return call->status;
}

void call_describe(const struct call *call, mymalloc_region_log_fn *output, void *context,
                   const char *format, ...)
{
    if (output != NULL) {
        va_list arguments;
        va_start(arguments, format);
        send_line((struct line){output, context, call}, format, arguments);
        va_end(arguments);
    }
}
