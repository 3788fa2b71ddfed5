#include "core/heap/chunk.h"

#include "harness/harness.h"

#include <string.h>

static _Alignas(16) char memory[256];

static struct chunk *make_chunk(size_t size_class, enum chunk_state wanted)
{
    struct chunk *chunk = chunk_of_block(memory + 16);
    chunk_format(chunk, size_class, wanted);
    return chunk;
}

TEST(a_header_tells_its_state)
{
    static const enum chunk_state states[] = {CHUNK_IN_USE, CHUNK_CACHED, CHUNK_FREE};
    for (size_t i = 0; i < COUNT_OF(states); i++) {
        assert_true(chunk_state(make_chunk(5, states[i])) == states[i]);
    }
}

TEST(a_header_is_worthless_at_another_address)
{
    struct chunk *chunk = make_chunk(5, CHUNK_IN_USE);
    struct chunk *copy = memcpy(chunk_of_block(memory + 32), chunk, sizeof *chunk);
    assert_false(state_is_live(chunk_state(copy)));
}

TEST(any_change_to_one_byte_of_the_tag_or_the_class_is_noticed)
{
    static const size_t offsets[] = {0, 1, 2, 3, offsetof(struct chunk, size_class)};
    for (size_t i = 0; i < COUNT_OF(offsets); i++) {
        for (unsigned change = 1; change < 256; change++) {
            struct chunk *chunk = make_chunk(5, CHUNK_IN_USE);
            ((unsigned char *)chunk)[offsets[i]] ^= change;
            assert_false(chunk_is(chunk, chunk_class(chunk), CHUNK_IN_USE));
        }
    }
}

TEST(the_tag_covers_all_of_a_wide_size)
{
    for (unsigned bit = 4; bit < 47; bit++) {
        struct chunk *chunk = chunk_of_block(memory + 16);
        chunk_format_wide(chunk, 4096, CHUNK_FREE);
        ((struct wide_chunk *)chunk)->size ^= (size_t)1 << bit;
        assert_true(chunk_state(chunk) != CHUNK_FREE);
    }
}

TEST(sixteen_bits_keep_any_request)
{
    for (size_t request = 0; request < CLASS_REQUEST_LIMIT; request++) {
        struct chunk *chunk = make_chunk(class_of_request(request), CHUNK_IN_USE);
        chunk_set_request(chunk, request);
        assert_int_equal(chunk_request(chunk), request);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_header_tells_its_state),
        cmocka_unit_test(a_header_is_worthless_at_another_address),
        cmocka_unit_test(any_change_to_one_byte_of_the_tag_or_the_class_is_noticed),
        cmocka_unit_test(the_tag_covers_all_of_a_wide_size),
        cmocka_unit_test(sixteen_bits_keep_any_request),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
