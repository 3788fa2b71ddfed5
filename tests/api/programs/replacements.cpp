/*
 * Operators that say when they are called. Their blocks start inside those of malloc, so that none
 * can pass to another's delete unnoticed. The macros below choose which there are.
 */
#include <cstdio>
#include <cstdlib>
#include <new>

constexpr std::size_t lead = 256;

inline __attribute__((always_inline)) void *take(const char *name, std::size_t size)
{
    std::printf("  own %s of %zu\n", name, size);
    void *block = nullptr;
    while (posix_memalign(&block, lead, lead + size) != 0) {
        if (std::get_new_handler() == nullptr) {
            throw std::bad_alloc();
        }
        std::get_new_handler()();
    }
    return static_cast<char *>(block) + lead;
}

inline __attribute__((always_inline)) void give(const char *name, void *block)
{
    std::printf("  own %s\n", name);
    std::free(block != nullptr ? static_cast<char *>(block) - lead : nullptr);
}

#ifdef SINGLE
void *operator new(std::size_t size)
{
    return take("new", size);
}

void operator delete(void *block) noexcept
{
    give("delete", block);
}
#endif

#ifdef ARRAY
void *operator new[](std::size_t size)
{
    return take("new[]", size);
}

void operator delete[](void *block) noexcept
{
    give("delete[]", block);
}
#endif

#ifdef ALIGNED
void *operator new(std::size_t size, std::align_val_t /*alignment*/)
{
    return take("aligned new", size);
}

void operator delete(void *block, std::align_val_t /*alignment*/) noexcept
{
    give("aligned delete", block);
}
#endif

/* Forms that no other calls, and that lean on those which they do not replace. */
#ifdef LEAVES
void *operator new(std::size_t size, std::align_val_t alignment,
                   const std::nothrow_t & /*tag*/) noexcept
{
    std::printf("  own nothrow new of %zu at %zu\n", size, static_cast<std::size_t>(alignment));
    return operator new(size, alignment);
}

void operator delete(void *block, std::size_t size, std::align_val_t alignment) noexcept
{
    std::printf("  own sized delete of %zu at %zu\n", size, static_cast<std::size_t>(alignment));
    operator delete(block, alignment);
}
#endif

#ifdef SIZED
void operator delete[](void *block, std::size_t /*size*/) noexcept
{
    operator delete[](block);
}
#endif
