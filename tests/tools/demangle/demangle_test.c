#include "support/test.h"
#include "tools/demangle/demangle.h"

#include <string.h>

static char text[1024];

/* Symbols, and what c++filt makes of them. */
static const char *const examples[][2] = {
    {"_Z4makePKcz", "make(char const*, ...)"},
    {"_ZL6hiddenv.constprop.0", "hidden()"},
    {"_Znam", "operator new[](unsigned long)"},
    {"_ZN4shop4CartC2ERKS0_", "shop::Cart::Cart(shop::Cart const&)"},
    {"_ZN4shop3BoxIiED1Ev", "shop::Box<int>::~Box()"},
    {"_ZNKR4shop4CartcvbEv", "shop::Cart::operator bool() const &"},
    {"_ZN12_GLOBAL__N_14nameB5cxx11Ei", "(anonymous namespace)::name[abi:cxx11](int)"},
    {"_ZZ4mainENKUliE0_clEi", "main::{lambda(int)#2}::operator()(int) const"},
    {"_Z4callPFviERA3_KcM4CartKFivE",
     "call(void (*)(int), char const (&) [3], int (Cart::*)() const)"},
    {"_Z4fillILb1ELm8ELin2EL4Kind3EEvv", "void fill<true, 8ul, -2, (Kind)3>()"},
    {"_ZN4PoolIXadL_Z4dropPvEEE3getEv", "Pool<&drop>::get()"},
    {"_Z4packIJRiPcEEvDpOT_", "void pack<int&, char*>(int&, char*&&)"},
    {"_Z4packIJEEviDpOT_", "void pack<>(int)"},
    {"_ZNSt6vectorIiSaIiEE17_M_realloc_insertIJRKiEEEvN9__gnu_cxx17__normal_iteratorIPiS1_EEDpOT_",
     "void std::vector<int, std::allocator<int> >::_M_realloc_insert<int const&>("
     "__gnu_cxx::__normal_iterator<int*, std::vector<int, std::allocator<int> > >, int const&)"},
};

TEST(signatures_are_spelled_as_binutils_spells_them)
{
    for (size_t i = 0; i < COUNT_OF(examples); i++) {
        assert_true(demangle(examples[i][0], SPELL_SIGNATURE, text, sizeof text));
        assert_string_equal(text, examples[i][1]);
    }
}

TEST(a_name_has_no_types_around_it_and_a_bare_one_none_within)
{
    static const char symbol[] = "_ZN4shop3BoxIiE3addB3tagIcEEvT_";
    assert_true(demangle(symbol, SPELL_NAME, text, sizeof text));
    assert_string_equal(text, "shop::Box<int>::add[abi:tag]<char>");
    assert_true(demangle(symbol, SPELL_BARE_NAME, text, sizeof text));
    assert_string_equal(text, "shop::Box::add");
}

TEST(a_thunk_has_the_name_of_its_function)
{
    assert_true(demangle("_ZThn16_N4Cart3addEv", SPELL_SIGNATURE, text, sizeof text));
    assert_string_equal(text, "Cart::add()");
}

TEST(an_expression_in_the_result_does_not_hide_the_name)
{
    static const char symbol[] = "_ZN4shop3sumIiEEDTplfp_fp_ET_";
    assert_false(demangle(symbol, SPELL_SIGNATURE, text, sizeof text));
    assert_true(demangle(symbol, SPELL_NAME, text, sizeof text));
    assert_string_equal(text, "shop::sum<int>");
}

TEST(an_obstacle_leaves_what_came_before_it)
{
    assert_false(demangle("main", SPELL_NAME, text, sizeof text));
    assert_string_equal(text, "");
    assert_false(demangle("_ZN4shop99Cart", SPELL_NAME, text, sizeof text));
    assert_string_equal(text, "shop::");
    assert_false(demangle("_ZN4shop4Cart3addEv", SPELL_NAME, text, sizeof "shop::Cart"));
    assert_string_equal(text, "shop::Cart");
}

TEST(a_symbol_that_nests_without_end_is_refused)
{
    static char deep[50000] = "_Z1f";
    memset(deep + 4, 'P', sizeof deep - 5);
    assert_false(demangle(deep, SPELL_SIGNATURE, text, sizeof text));
    assert_false(demangle("_Z1fIT_EvT_", SPELL_SIGNATURE, text, sizeof text));
}

TEST(a_damaged_symbol_never_overruns_the_text)
{
    static const char codes[] = "_019ACDEFIJKLMNOPRSTUXZiv";
    uint64_t seed = 1;
    for (size_t round = 0; round < 3000; round++) {
        char symbol[128] = "";
        const char *example = examples[round % COUNT_OF(examples)][0];
        memcpy(symbol, example, strlen(example) + 1);
        for (size_t i = 0; i <= round % 3; i++) {
            symbol[random_below(&seed, strlen(example))] = codes[random_below(&seed, sizeof codes)];
        }
        size_t room = 1 + random_below(&seed, 200);
        memset(text, '!', room + 1);
        demangle(symbol, SPELL_SIGNATURE, text, room);
        assert_true(strlen(text) < room && text[room] == '!');
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(signatures_are_spelled_as_binutils_spells_them),
        cmocka_unit_test(a_name_has_no_types_around_it_and_a_bare_one_none_within),
        cmocka_unit_test(a_thunk_has_the_name_of_its_function),
        cmocka_unit_test(an_expression_in_the_result_does_not_hide_the_name),
        cmocka_unit_test(an_obstacle_leaves_what_came_before_it),
        cmocka_unit_test(a_symbol_that_nests_without_end_is_refused),
        cmocka_unit_test(a_damaged_symbol_never_overruns_the_text),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
