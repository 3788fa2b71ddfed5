#include "support/test.h"
#include "tools/debug/records.h"

enum { KEYS = 30000 };

/* Runs of neighbours, far apart, as blocks lie. */
static uintptr_t start_of(size_t key)
{
    return 0x10000 + key % 100 * 48 + key / 100 * 0x1230000;
}

/* Some have a short form, some just miss it, and some are vast. */
static size_t size_of(size_t step)
{
    return 1 + (step % 4 != 0 ? step % 1500 : step << 20);
}

static void count_record(const struct record *record, void *count)
{
    *(size_t *)count += record->size != 0;
}

TEST(the_table_agrees_with_a_model_as_it_grows_and_empties)
{
    static size_t sizes[KEYS];
    stacks_init();
    struct origin origin = origin_here(NULL);
    struct stack *stack = stack_capture(&origin);
    size_t live = 0;
    uint64_t seed = 1;
    for (size_t i = 0; i < (size_t)10 * KEYS; i++) {
        size_t key = random_below(&seed, KEYS);
        struct record record;
        assert_false(records_find(start_of(key) + 16, &record));
        assert_false(records_find(start_of(key) + 1, &record));
        assert_int_equal(records_remove(start_of(key), &record), sizes[key] != 0);
        assert_true(sizes[key] == 0 || (record.size == sizes[key] && record.allocated == stack));
        live -= sizes[key] != 0;
        sizes[key] = random_below(&seed, (size_t)10 * KEYS) > i ? size_of(i) : 0;
        if (sizes[key] != 0) {
            assert_true(
                records_add(&(struct record){start_of(key), sizes[key], .allocated = stack}));
            live++;
        }
    }
    size_t visited = 0;
    records_visit(count_record, &visited);
    assert_int_equal(visited, live);
}

TEST(only_the_first_free_marks_a_record)
{
    static struct stack first;
    static struct stack second;
    struct record record = {.start = 0x1040, .lead_log2 = 6, .sampled = true};
    assert_true(records_add(&record));
    assert_true(records_mark_freed(0x1040, &first, &record) && record.freed == NULL);
    assert_true(records_mark_freed(0x1040, &second, &record) && record.freed == &first);
    assert_true(records_find_inside((struct range){0x1000, 0x1050}, &record));
    assert_true(record.freed == &first && record.sampled);
    assert_false(records_find_inside((struct range){0x1020, 0x1050}, &record));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_table_agrees_with_a_model_as_it_grows_and_empties),
        cmocka_unit_test(only_the_first_free_marks_a_record),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
