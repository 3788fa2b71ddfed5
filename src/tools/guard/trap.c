#include "tools/guard/trap.h"

#include "base/keep_errno.h"
#include "base/lock.h"
#include "base/os.h"
#include "base/probe.h"

#include <string.h>

/* The program's handlers may come to run on it too. */
#define SIGNAL_STACK_SIZE MIB

typedef void signal_handler(int number, siginfo_t *info, void *context);

/*
 * A program saves the handler that it replaces, to call it or to put it back. That must lead to
 * what was installed at that time. So for each action that we get in front of, there is another
 * handler.
 */
enum { MAX_ACTIONS = 8 };

static struct lock lock;
static struct sigaction actions[MAX_ACTIONS];
static _Atomic size_t action_count;
static trap_judge *_Atomic the_judge;
static _Atomic bool is_dying;

/* Not so if the program has handled ours as a handler of one argument. */
static bool has_details(int number, const siginfo_t *info, const ucontext_t *context)
{
    return ((uintptr_t)info | (uintptr_t)context) % sizeof(void *) == 0 &&
           probe_readable(range_at(info, sizeof *info)) && info->si_signo == number &&
           probe_readable(range_at(&context->uc_mcontext, sizeof context->uc_mcontext));
}

/* Whether returning runs an instruction that faults again, and so leaves the truest core dump. */
static bool will_repeat(const siginfo_t *info)
{
    return info->si_code > 0 && info->si_code != SI_KERNEL &&
           !(info->si_signo == SIGBUS && info->si_code == BUS_MCEERR_AO);
}

/* Returns whether the fault is the program's to handle. */
static bool judge_fault(bool is_unhandled, int number, const siginfo_t *info, const void *context)
{
    KEEP_ERRNO;
    bool is_detailed = has_details(number, info, context);
    bool is_fatal = is_detailed && the_judge(info, context, is_unhandled);
    if (!is_fatal && !is_unhandled) {
        return true;
    }
    is_dying = true;
    sigaction(number, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
    if (!is_detailed || !will_repeat(info)) {
        raise(number);
    }
    return false;
}

static void on_fault(size_t index, int number, siginfo_t *info, void *context)
{
    /* Reading the count orders this after the writing of the action. */
    const struct sigaction *next = &actions[min_size(index, action_count - 1)];
    if (!judge_fault(next->sa_handler == SIG_DFL, number, info, context)) {
        return;
    }
    if ((next->sa_flags & SA_SIGINFO) != 0) {
        next->sa_sigaction(number, info, context);
    } else {
        next->sa_handler(number);
    }
}

#define HANDLER(index)                                                                             \
    static void handler_##index(int number, siginfo_t *info, void *context)                        \
    {                                                                                              \
        on_fault(index, number, info, context);                                                    \
    }

HANDLER(0)
HANDLER(1)
HANDLER(2)
HANDLER(3)
HANDLER(4)
HANDLER(5)
HANDLER(6)
HANDLER(7)

static signal_handler *const handlers[MAX_ACTIONS] = {handler_0, handler_1, handler_2, handler_3,
                                                      handler_4, handler_5, handler_6, handler_7};

static bool is_ours(const struct sigaction *action)
{
    for (size_t i = 0; i < MAX_ACTIONS; i++) {
        if (action->sa_sigaction == handlers[i]) {
            return true;
        }
    }
    return false;
}

static bool is_called_alike(const struct sigaction *a, const struct sigaction *b)
{
    return a->sa_handler == b->sa_handler && ((a->sa_flags ^ b->sa_flags) & SA_SIGINFO) == 0;
}

/* The handler that leads to this action, or NULL if none is left. */
static signal_handler *handler_before(const struct sigaction *action)
{
    size_t index = 0;
    while (index < action_count && !is_called_alike(&actions[index], action)) {
        index++;
    }
    if (index == action_count && index < MAX_ACTIONS) {
        actions[index] = *action;
        action_count++;
    }
    return index < MAX_ACTIONS ? handlers[index] : NULL;
}

/* Ours takes over the flags and the mask, so the program's runs just as it asked to. */
static void get_in_front(int number, const struct sigaction *present)
{
    struct sigaction ours = *present;
    struct sigaction replaced;
    ours.sa_sigaction = handler_before(present);
    ours.sa_flags = present->sa_handler == SIG_DFL ? SA_ONSTACK : present->sa_flags;
    ours.sa_flags |= SA_SIGINFO;
    if (ours.sa_sigaction != NULL && sigaction(number, &ours, &replaced) == 0 &&
        !is_called_alike(&replaced, present)) {
        sigaction(number, &replaced, NULL); /* another thread has just installed that */
    }
}

void trap_install(int number, trap_judge *judge)
{
    the_judge = judge;
    struct sigaction present;
    /* An ignored signal stays ignored across exec, which a handled one does not. */
    if (sigaction(number, NULL, &present) != 0 || is_ours(&present) ||
        present.sa_handler == SIG_IGN || is_dying) {
        return;
    }
    if (lock_try(&lock)) {
        get_in_front(number, &present);
        lock_release(&lock);
    }
}

void trap_provide_stack(void)
{
    stack_t stack;
    if (sigaltstack(NULL, &stack) == 0 && (stack.ss_flags & SS_DISABLE) != 0) {
        stack = (stack_t){.ss_sp = os_map(SIGNAL_STACK_SIZE), .ss_size = SIGNAL_STACK_SIZE};
        if (stack.ss_sp != NULL) {
            sigaltstack(&stack, NULL);
        }
    }
}
