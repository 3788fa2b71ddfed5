#include "core/heap/size_class.h"

#include "support/test.h"

TEST(every_request_gets_the_smallest_class_that_holds_it)
{
    size_class_init();
    for (size_t request = 0; request < CLASS_REQUEST_LIMIT; request++) {
        size_t size_class = class_of_request(request);
        assert_in_range(size_class, CLASS_FIRST, CLASS_COUNT - 1);
        assert_true(class_usable_size(size_class) >= request);
        assert_true(size_class == CLASS_FIRST || class_usable_size(size_class - 1) < request);
    }
}

TEST(small_classes_come_at_every_multiple_of_16)
{
    size_class_init();
    for (size_t size = 32; size <= 1024; size += 16) {
        assert_int_equal(class_size(class_of_request(size - HEADER_SIZE)), size);
    }
}

TEST(a_power_of_two_fits_with_eight_bytes_to_spare)
{
    size_class_init();
    for (size_t request = 16; request < CLASS_REQUEST_LIMIT; request *= 2) {
        assert_int_equal(class_usable_size(class_of_request(request)), request + 8);
    }
}

TEST(rounding_wastes_at_most_an_eighth)
{
    size_class_init();
    for (size_t request = 1024; request < CLASS_REQUEST_LIMIT; request++) {
        assert_true(class_usable_size(class_of_request(request)) - request <= request / 8 + 8);
    }
}

TEST(the_steps_of_the_scale_are_the_classes)
{
    size_class_init();
    for (size_t size_class = CLASS_FIRST; size_class < CLASS_FIRST_ALIGNED; size_class++) {
        size_t size = class_size(size_class);
        assert_int_equal(size_step_below(size), size_class);
        assert_int_equal(size_step_above(size), size_class);
        assert_int_equal(size_step_below(size - ALIGNMENT), size_class - 1);
    }
}

TEST(an_aligned_class_is_aligned_enough_and_barely_larger_than_it_must_be)
{
    size_class_init();
    for (size_t alignment = 32; alignment <= MAX_CLASS_ALIGNMENT; alignment *= 2) {
        for (size_t request = 0; has_aligned_class(request, alignment); request++) {
            size_t size_class = aligned_class_of(request, alignment);
            size_t least = align_up(request + HEADER_SIZE, alignment);
            assert_in_range(size_class, CLASS_FIRST_ALIGNED, CLASS_COUNT - 1);
            assert_in_range(class_size(size_class), least, least + least / 8);
            assert_true(class_alignment(size_class) >= alignment);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_request_gets_the_smallest_class_that_holds_it),
        cmocka_unit_test(small_classes_come_at_every_multiple_of_16),
        cmocka_unit_test(a_power_of_two_fits_with_eight_bytes_to_spare),
        cmocka_unit_test(rounding_wastes_at_most_an_eighth),
        cmocka_unit_test(the_steps_of_the_scale_are_the_classes),
        cmocka_unit_test(an_aligned_class_is_aligned_enough_and_barely_larger_than_it_must_be),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
