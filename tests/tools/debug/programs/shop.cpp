/* shop: loses blocks in functions with C++ names. suppressions_test.py has what to expect. */
#include <cstdlib>

#define NOINLINE __attribute__((noinline))

namespace shop
{

void *volatile sink;

struct Cart {
    NOINLINE explicit Cart(const char *owner);
};

Cart::Cart(const char *owner)
{
    sink = std::calloc(1, owner != nullptr ? 1 : 0);
}

template <typename Item> struct Box {
    static NOINLINE void pack(Item *item);
};

template <typename Item> void Box<Item>::pack(Item *item)
{
    sink = std::calloc(1, item == nullptr ? 10 : 0);
}

} // namespace shop

extern "C" NOINLINE void *make_label()
{
    return std::calloc(1, 1000);
}

/* A block with another that hangs from it. */
extern "C" NOINLINE void lose_parcel()
{
    auto *parcel = static_cast<void *volatile *>(std::calloc(1, 100));
    *parcel = make_label();
}

/* The last call lies deeper than the default depth of a stack. */
template <int depth> NOINLINE void descend()
{
    descend<depth - 1>();
}

template <> NOINLINE void descend<0>()
{
    shop::sink = std::calloc(1, 10000);
}

extern "C" NOINLINE void start_descent()
{
    descend<20>();
}

int main(int /*count*/, char **words)
{
    const shop::Cart cart(words[0]);
    shop::Box<unsigned>::pack(reinterpret_cast<unsigned *>(words[1]));
    lose_parcel();
    start_descent();
    shop::sink = nullptr;
}
