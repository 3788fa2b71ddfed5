/* A plugin that trades blocks with mismatches.cpp. With OWN, it has operators that call malloc. */
#include <cstdlib>
#include <new>

#ifdef OWN
__attribute__((noinline)) void *operator new(std::size_t size)
{
    void *block = std::malloc(size);
    if (block == nullptr) {
        std::abort();
    }
    return block;
}

__attribute__((noinline)) void operator delete(void *block) noexcept
{
    std::free(block);
}
#endif

extern "C" void *make_there()
{
#ifdef ARRAY
    return operator new[](40);
#else
    return operator new(40);
#endif
}

extern "C" void release_there(void *block)
{
    operator delete(block);
}
