#include "base/options/option_table.h"

#include "base/options/parse.h"

#include <signal.h>
#include <string.h>
#include <strings.h>

#define FIELD(name) offsetof(struct options, name)

const struct option option_table[] = {
    {"STATS", "off|text|json", OPTION_SWITCH, FIELD(stats), "print statistics at exit"},
    {"DEBUG", "0|1", OPTION_SWITCH, FIELD(debug),
     "catch overflows and writes after free, with call stacks"},
    {"GUARD", "off|all|SIZE", OPTION_RATE, FIELD(guard),
     "catch bad accesses at once: in all blocks, or one in every SIZE bytes"},
    {"GUARD_SIDE", "after|before|exact", OPTION_CHOICE, FIELD(guard_side),
     "where the guard page lies; exact leaves no padding before it, at the cost of alignment"},
    {"MISMATCHES", "report|ignore", OPTION_CHOICE, FIELD(mismatches),
     "with ignore, the debug and guard modes let new with free, and the like, pass"},
    {"LEAKS", "off|report|fail", OPTION_SWITCH, FIELD(leaks),
     "report leaks at exit; with fail, exit with 23 on a leak or a failed scan"},
    {"LEAKS_IN", "all|toplevel|PID", OPTION_PROCESS, FIELD(leaks_in),
     "with toplevel, look for leaks in the first process and not in its children"},
    {"LEAKS_SHOWN", "all|N", OPTION_GROUPS, FIELD(leaks_shown), "list at most N groups of leaks"},
    {"SUPPRESSIONS", "FILE", OPTION_INPUT, FIELD(suppressions),
     "leave out the leaks that match a line leak:PATTERN; colons separate several files"},
    {"VALIDATE_EVERY", "N", OPTION_CALLS, FIELD(validate_every),
     "check the whole heap every N calls"},
    {"PROFILE", "FILE", OPTION_FILE, FIELD(profile),
     "write a sampled heap profile, for pprof or jeprof"},
    {"PROFILE_AT", "exit|peak", OPTION_CHOICE, FIELD(profile_at),
     "with peak, profiles show the heap at its highest"},
    {"TRACE", "FILE", OPTION_FILE, FIELD(trace), "log every call, for mtrace"},
    {"DUMP_SIGNAL", "SIGNAL", OPTION_SIGNAL, FIELD(dump_signal),
     "on this signal, write the statistics, profile and leak report that are on"},
    {"DUMP_EVERY", "TIME", OPTION_PERIOD, FIELD(dump_every_ms), "write them at this interval"},
    {"LOG", "FILE", OPTION_LOG, FIELD(log), "send reports there, instead of to standard error"},
    {"STACK_DEPTH", "N", OPTION_FRAMES, FIELD(stack_depth), "keep N frames of each call stack"},
    {"BACKGROUND", "0|1", OPTION_SWITCH, FIELD(background),
     "give memory back from a helper thread, even while the program idles"},
    {"RETAIN", "auto|SIZE", OPTION_RETAIN, FIELD(retain), "keep at most this much free memory"},
    {"HUGE_PAGES", "auto|never|always", OPTION_POLICY, FIELD(huge_pages),
     "when to use transparent huge pages"},
    {"LIMIT", "SIZE", OPTION_LIMIT, FIELD(limit), "fail allocations past this much memory"},
    {"LIBC_SYMBOLS", "redirect|keep", OPTION_CHOICE, FIELD(libc_symbols),
     "with keep, do not point libc's own symbols for malloc and its kin at mymalloc"},
    {0},
};

const char *option_accepts(const struct option *option)
{
    switch (option->kind) {
    case OPTION_RATE:
        return "all, or a size in bytes, such as 65536 or 16M";
    case OPTION_LIMIT:
        return "a size in bytes, such as 65536, 512M or 1.5GiB";
    case OPTION_RETAIN:
        return "auto, or a size in bytes, such as 65536, 512M or 1.5GiB";
    case OPTION_CALLS:
        return "a number of calls, or 0";
    case OPTION_FRAMES:
        return "a number of frames from 1 to 128";
    case OPTION_GROUPS:
        return "all, or a number of groups";
    case OPTION_PROCESS:
        return "all, toplevel, or a process id";
    case OPTION_PERIOD:
        return "a time, such as 500ms, 30s, 5m or 1h";
    case OPTION_SIGNAL:
        return "a signal that a program can outlive, such as USR2 or RTMIN+1";
    default:
        return option->form;
    }
}

static bool takes_file(const struct option *option)
{
    return option->kind == OPTION_INPUT || option->kind == OPTION_FILE ||
           option->kind == OPTION_LOG;
}

bool option_names_file(const struct option *option, const char *text)
{
    if (option->kind == OPTION_LOG) {
        return !means_off(text) && strcasecmp(text, "stderr") != 0 && strcmp(text, "-") != 0;
    }
    return takes_file(option) && !means_off(text);
}

/* Stores the value if the condition holds, and returns the condition. */
static bool take_if(bool condition, size_t value, size_t *number)
{
    *number = condition ? value : *number;
    return condition;
}

/* The others cannot be caught, or tell of a fault that returning from a handler would not cure. */
static bool can_be_outlived(size_t signal)
{
    return signal != SIGKILL && signal != SIGSTOP && signal != SIGSEGV && signal != SIGBUS &&
           signal != SIGILL && signal != SIGFPE && signal != SIGABRT && signal != SIGTRAP &&
           signal != SIGSYS;
}

static bool read_number(const struct option *option, const char *text, size_t *number)
{
    switch (option->kind) {
    case OPTION_SWITCH:
        return take_if(means_off(text), 0, number) || take_if(means_on(text), 1, number) ||
               parse_word(text, option->form, number);
    case OPTION_RATE:
        return take_if(means_off(text), GUARD_OFF, number) ||
               take_if(means_on(text) || strcasecmp(text, "all") == 0, GUARD_ALL, number) ||
               parse_size(text, number);
    case OPTION_POLICY:
        return take_if(means_off(text), HUGE_PAGES_NEVER, number) ||
               take_if(means_on(text), HUGE_PAGES_ALWAYS, number) ||
               parse_word(text, option->form, number);
    case OPTION_LIMIT: /* of which 0 is a size */
        return parse_size(text, number) || take_if(means_off(text), SIZE_MAX, number);
    case OPTION_RETAIN:
        return parse_size(text, number) ||
               take_if(strcasecmp(text, "auto") == 0, RETAIN_AUTO, number);
    case OPTION_CALLS:
        return take_if(means_off(text), 0, number) || parse_count(text, number);
    case OPTION_FRAMES:
        return parse_count(text, number) && *number != 0 && *number <= MAX_STACK_DEPTH;
    case OPTION_GROUPS:
        return take_if(strcasecmp(text, "all") == 0, SIZE_MAX, number) || parse_count(text, number);
    case OPTION_PROCESS:
        return take_if(strcasecmp(text, "all") == 0, LEAKS_IN_ALL, number) ||
               take_if(strcasecmp(text, "toplevel") == 0, LEAKS_IN_TOPLEVEL, number) ||
               (parse_count(text, number) && *number != 0 && *number <= INT32_MAX);
    case OPTION_PERIOD:
        return take_if(means_off(text), 0, number) || parse_duration(text, number);
    case OPTION_SIGNAL:
        return take_if(means_off(text), 0, number) ||
               (parse_signal(text, number) && can_be_outlived(*number));
    default:
        return parse_word(text, option->form, number);
    }
}

bool option_set(const struct option *option, const char *text, struct options *into)
{
    void *field = (char *)into + option->field;
    if (takes_file(option)) {
        *(const char **)field = option_names_file(option, text) ? text : NULL;
        return true;
    }
    size_t number = 0;
    if (!read_number(option, text, &number)) {
        return false;
    }
    memcpy(field, &number, sizeof number);
    return true;
}
