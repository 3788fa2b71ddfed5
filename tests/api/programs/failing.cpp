/* What new does when there is no memory. Aborts unless all is as the standard says. */
#undef NDEBUG
#include <cassert>
#include <cstdint>
#include <cstdio>
#include <exception>
#include <new>

namespace
{

constexpr auto wide = std::align_val_t(64);
volatile std::size_t too_much = SIZE_MAX / 4;
void *volatile sink;
int calls;
int living;

struct Refusal : std::bad_alloc {
    Refusal()
    {
        living++;
    }
    Refusal(const Refusal &other) noexcept : std::bad_alloc(other)
    {
        living++;
    }
    ~Refusal() override
    {
        living--;
    }
};

void give_up_at_third_call()
{
    if (++calls % 3 == 0) {
        std::set_new_handler(nullptr);
    }
}

void refuse()
{
    calls++;
    throw Refusal();
}

template <typename Exception> bool throws(void *(*allocate)())
{
    try {
        sink = allocate();
    } catch (const Exception &) {
        return true;
    }
    return false;
}

void check(void *(*throwing)(), void *(*nothrow)())
{
    calls = 0;
    assert(throws<std::bad_alloc>(throwing) && nothrow() == nullptr);

    std::set_new_handler(give_up_at_third_call);
    assert(throws<std::bad_alloc>(throwing) && calls == 3);
    std::set_new_handler(give_up_at_third_call);
    assert(nothrow() == nullptr && calls == 6);

    std::set_new_handler(refuse);
    assert(throws<Refusal>(throwing) && nothrow() == nullptr && calls == 8);
    assert(living == 0 && std::uncaught_exceptions() == 0 && !std::current_exception());
    std::set_new_handler(nullptr);
}

} // namespace

extern "C" void run()
{
    check([] { return operator new(too_much); },
          [] { return operator new(too_much, std::nothrow); });
    check([] { return operator new[](too_much); },
          [] { return operator new[](too_much, std::nothrow); });
    check([] { return operator new(too_much, wide); },
          [] { return operator new(too_much, wide, std::nothrow); });
    check([] { return operator new[](too_much, wide); },
          [] { return operator new[](too_much, wide, std::nothrow); });
    std::puts("failed rightly");
}
