#include "base/output/text.h"
#include "support/test.h"

#include <string.h>

static void append(char byte, void *text)
{
    strncat(text, &byte, 1);
}

/* The bytes give that text, wherever they are cut in two. */
static void assert_decodes(const char *bytes, size_t size, const char *expected)
{
    for (size_t cut = 0; cut <= size; cut++) {
        char text[64] = "";
        struct decoder decoder = {.put = append, .context = text};
        decoder_feed(&decoder, bytes, cut);
        decoder_feed(&decoder, bytes + cut, size - cut);
        decoder_finish(&decoder);
        assert_string_equal(text, expected);
    }
}

#define ASSERT_DECODES(bytes, expected) assert_decodes(bytes, sizeof(bytes) - 1, expected)

TEST(plain_bytes_stay_as_they_are)
{
    ASSERT_DECODES("", "");
    ASSERT_DECODES("x", "x");
    ASSERT_DECODES("\xEF\xBB", "\xEF\xBB");
    ASSERT_DECODES("\xEF\xBBx caf\xE9\n", "\xEF\xBBx caf\xE9\n");
}

TEST(every_kind_of_line_end_becomes_a_line_feed)
{
    ASSERT_DECODES("a\r\nb\rc\n\n\r\r\n", "a\nb\nc\n\n\n\n");
    ASSERT_DECODES("x\0\r\0\n\0y\0\r\0", "x\ny\n");
}

TEST(a_byte_order_mark_is_dropped)
{
    ASSERT_DECODES("\xEF\xBB\xBFx", "x");
    ASSERT_DECODES("\xFF\xFEx\0", "x");
    ASSERT_DECODES("\xFE\xFF\0x", "x");
}

TEST(utf16_of_either_order_becomes_utf8)
{
    ASSERT_DECODES("x\0\xE9\0\xAC\x20\x3D\xD8\x00\xDE", "x\u00E9\u20AC\U0001F600");
    ASSERT_DECODES("\0x\0\xE9\x20\xAC\xD8\x3D\xDE\x00", "x\u00E9\u20AC\U0001F600");
}

TEST(broken_utf16_is_marked_and_the_rest_is_kept)
{
    ASSERT_DECODES("x\0\x3D\xD8y\0\x00\xDEz\0!", "x\uFFFDy\uFFFDz\uFFFD");
}

TEST(a_line_is_passed_on_before_the_next_begins)
{
    char text[8] = "";
    decoder_feed(&(struct decoder){.put = append, .context = text}, "a\r", 2);
    assert_string_equal(text, "a\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(plain_bytes_stay_as_they_are),
        cmocka_unit_test(every_kind_of_line_end_becomes_a_line_feed),
        cmocka_unit_test(a_byte_order_mark_is_dropped),
        cmocka_unit_test(utf16_of_either_order_becomes_utf8),
        cmocka_unit_test(broken_utf16_is_marked_and_the_rest_is_kept),
        cmocka_unit_test(a_line_is_passed_on_before_the_next_begins),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
