/* A program with the static archive, and a shared library whose wrappers allocate. */
#include "mymalloc.h"
#include "process/wrappers.h"
#include "support/test.h"

#include <fcntl.h>
#include <stdlib.h>

TEST(no_wrapper_is_called_even_before_our_constructor)
{
    void *block = malloc(1);
    assert_int_not_equal(mymalloc_classify(block), mymalloc_classify(NULL));
    free(block);
    assert_null(wrapper_seen_by_constructor());
}

TEST(the_calls_of_the_program_still_reach_the_wrappers)
{
    wrappers_watch();
    long result = fcntl(-1, F_GETFD);
    const char *seen = wrappers_stop_watching();
    assert_int_equal(result, -1);
    assert_string_equal(seen, "fcntl");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_wrapper_is_called_even_before_our_constructor),
        cmocka_unit_test(the_calls_of_the_program_still_reach_the_wrappers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
