#include "base/fence.h"

#include "support/test.h"

#include <string.h>

enum { LONGEST = 40, OFFSETS = 8 };

TEST(a_fence_covers_its_own_bytes_and_no_others)
{
    for (size_t offset = 1; offset <= OFFSETS; offset++) {
        for (size_t size = 0; size <= LONGEST; size++) {
            unsigned char bytes[OFFSETS + LONGEST + 1] = {0};
            fence_fill(bytes + offset, size);
            assert_null(fence_find_damage(bytes + offset, size));
            assert_int_equal(bytes[offset - 1], 0);
            assert_int_equal(bytes[offset + size], 0);
        }
    }
}

TEST(every_change_to_every_byte_is_found)
{
    unsigned char fence[LONGEST];
    for (size_t size = 1; size <= LONGEST; size++) {
        for (size_t at = 0; at < size; at++) {
            for (unsigned change = 1; change <= UINT8_MAX; change++) {
                fence_fill(fence, size);
                fence[at] ^= change;
                assert_ptr_equal(fence_find_damage(fence, size), fence + at);
            }
        }
    }
}

TEST(the_first_of_several_damaged_bytes_is_named)
{
    unsigned char fence[LONGEST];
    fence_fill(fence, sizeof fence);
    memset(fence + 11, 0, 20);
    assert_ptr_equal(fence_find_damage(fence, sizeof fence), fence + 11);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_fence_covers_its_own_bytes_and_no_others),
        cmocka_unit_test(every_change_to_every_byte_is_found),
        cmocka_unit_test(the_first_of_several_damaged_bytes_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
