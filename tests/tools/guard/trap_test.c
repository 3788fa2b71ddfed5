#include "base/os.h"
#include "support/test.h"
#include "tools/guard/trap.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static volatile char *our_page;
static volatile char *their_page;
static struct sigaction replaced;

static void say(const char *words)
{
    (void)!write(STDOUT_FILENO, words, strlen(words));
}

static bool judge(const siginfo_t *info, const ucontext_t *context, bool is_unhandled)
{
    (void)context;
    errno = EDOM;
    say(info->si_addr == our_page ? "ours " : is_unhandled ? "unhandled " : "");
    return info->si_addr == our_page;
}

static void start(void)
{
    our_page = mmap(NULL, 2 * os_page_size(), PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    their_page = our_page + os_page_size();
    trap_install(SIGSEGV, judge);
}

static void mend(int number, siginfo_t *info, void *context)
{
    sigset_t blocked;
    pthread_sigmask(SIG_BLOCK, NULL, &blocked);
    REQUIRE(number == SIGSEGV && context != NULL && sigismember(&blocked, SIGUSR1));
    say("mended ");
    mprotect(info->si_addr, 1, PROT_READ | PROT_WRITE);
}

static void pass_on(int number, siginfo_t *info, void *context)
{
    say("passed ");
    replaced.sa_sigaction(number, info, context);
}

static void install_later(void (*handler)(int, siginfo_t *, void *), int flags)
{
    struct sigaction action = {.sa_sigaction = handler, .sa_flags = SA_SIGINFO | flags};
    sigaddset(&action.sa_mask, SIGUSR1);
    sigaction(SIGSEGV, &action, &replaced);
    trap_install(SIGSEGV, judge);
}

static void assert_dies_after(void (*body)(void), const char *words)
{
    const struct outcome *outcome = run_in_child(body);
    assert_int_equal(outcome->signal, SIGSEGV);
    /* An emulator adds a line of its own. */
    assert_int_equal(strcspn(outcome->output, "q"), strlen(words));
    assert_memory_equal(outcome->output, words, strlen(words));
}

static void fault_in_both_pages(void)
{
    start();
    install_later(mend, 0);
    *(volatile int *)&errno = 0;
    *their_page = 1;
    REQUIRE(*(volatile int *)&errno == 0);
    *our_page = 1;
}

TEST(a_later_handler_gets_its_own_faults_with_its_mask_and_none_of_ours)
{
    assert_dies_after(fault_in_both_pages, "mended ours ");
}

static void fault_under_a_chain(void)
{
    start();
    install_later(pass_on, 0);
    *their_page = 1;
}

TEST(a_handler_that_calls_the_one_before_it_makes_no_loop)
{
    assert_dies_after(fault_under_a_chain, "passed unhandled ");
}

static void fault_after_restoring(void)
{
    start();
    for (size_t i = 0; i < 20; i++) {
        install_later(mend, 0);
        sigaction(SIGSEGV, &replaced, NULL);
    }
    *their_page = 1;
}

TEST(a_handler_that_the_program_has_taken_back_is_gone)
{
    assert_dies_after(fault_after_restoring, "unhandled ");
}

static void pass_on_without_details(int number)
{
    replaced.sa_sigaction(number, (siginfo_t *)8, (void *)1);
}

static void fault_under_a_plain_handler(void)
{
    start();
    sigaction(SIGSEGV, &(struct sigaction){.sa_handler = pass_on_without_details}, &replaced);
    trap_install(SIGSEGV, judge);
    *their_page = 1;
}

TEST(ours_may_be_called_as_a_handler_of_one_argument)
{
    assert_dies_after(fault_under_a_plain_handler, "");
}

static void be_sent_the_signal(void)
{
    start();
    raise(SIGSEGV);
    say("survived ");
}

TEST(a_signal_that_is_sent_still_kills)
{
    assert_dies_after(be_sent_the_signal, "unhandled ");
}

CHILD_TEST(an_ignored_signal_stays_ignored)
{
    signal(SIGSEGV, SIG_IGN);
    start();
    REQUIRE(signal(SIGSEGV, SIG_DFL) == SIG_IGN);
}

CHILD_TEST(ours_runs_on_the_stack_that_the_program_asked_for)
{
    start();
    static const int choices[] = {0, SA_ONSTACK | SA_RESTART, SA_NODEFER};
    for (size_t i = 0; i < COUNT_OF(choices); i++) {
        struct sigaction ours;
        install_later(mend, choices[i]);
        sigaction(SIGSEGV, NULL, &ours);
        REQUIRE(ours.sa_sigaction != mend);
        REQUIRE((ours.sa_flags & (SA_ONSTACK | SA_RESTART | SA_NODEFER)) == choices[i]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_later_handler_gets_its_own_faults_with_its_mask_and_none_of_ours),
        cmocka_unit_test(a_handler_that_calls_the_one_before_it_makes_no_loop),
        cmocka_unit_test(a_handler_that_the_program_has_taken_back_is_gone),
        cmocka_unit_test(ours_may_be_called_as_a_handler_of_one_argument),
        cmocka_unit_test(a_signal_that_is_sent_still_kills),
        cmocka_unit_test(an_ignored_signal_stays_ignored),
        cmocka_unit_test(ours_runs_on_the_stack_that_the_program_asked_for),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
