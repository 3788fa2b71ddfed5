/* Uses all twenty operators rightly, before main and in it, and names each pair as it goes. */
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <initializer_list>
#include <new>

namespace
{

constexpr auto wide = std::align_val_t(256);
std::size_t size;

void *use(void *block, std::size_t alignment)
{
    if (block == nullptr || reinterpret_cast<std::uintptr_t>(block) % alignment != 0) {
        std::abort();
    }
    return std::memset(block, 1, size);
}

#define PAIR(allocation, alignment, release)                                                       \
    do {                                                                                           \
        std::puts(#allocation ", " #release);                                                      \
        void *block = use(allocation, alignment);                                                  \
        (release);                                                                                 \
        block = nullptr;                                                                           \
        (release);                                                                                 \
    } while (false)

void use_every_form()
{
    PAIR(operator new(size), 16, operator delete(block));
    PAIR(operator new(size), 16, operator delete(block, size));
    PAIR(operator new(size, std::nothrow), 16, operator delete(block, std::nothrow));
    PAIR(operator new[](size), 16, operator delete[](block));
    PAIR(operator new[](size), 16, operator delete[](block, size));
    PAIR(operator new[](size, std::nothrow), 16, operator delete[](block, std::nothrow));
    PAIR(operator new(size, wide), 256, operator delete(block, wide));
    PAIR(operator new(size, wide), 256, operator delete(block, size, wide));
    PAIR(operator new(size, wide, std::nothrow), 256, operator delete(block, wide, std::nothrow));
    PAIR(operator new[](size, wide), 256, operator delete[](block, wide));
    PAIR(operator new[](size, wide), 256, operator delete[](block, size, wide));
    PAIR(operator new[](size, wide, std::nothrow),
         256, operator delete[](block, wide, std::nothrow));
}

/* In a library that takes -z initfirst from ours, this runs before our constructor. */
__attribute__((constructor)) void start_early()
{
    use_every_form();
}

} // namespace

/* In a program that is not position-independent, these addresses are stubs. */
void *(*volatile new_address)(std::size_t);
void (*volatile delete_address)(void *);
void (*volatile free_address)(void *);

extern "C" void run()
{
    new_address = &operator new;
    delete_address = &operator delete;
    free_address = &std::free;
    for (std::size_t each : {0, 40, 40, 5000, 300000}) {
        size = each;
        use_every_form();
    }
}
