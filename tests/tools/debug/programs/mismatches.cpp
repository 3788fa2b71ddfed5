/* mismatches MAKER RELEASER [PLUGIN [deep]]: releases a block of 40 bytes, rightly or not. */
#include <cstdlib>
#include <cstring>
#include <dlfcn.h>
#include <new>

namespace
{

constexpr std::size_t size = 40;
constexpr auto wide = std::align_val_t(64);
void *plugin;
void *reserve;
void *volatile sink;
void *(*volatile new_address)(std::size_t);

bool is(const char *word, const char *name)
{
    return std::strcmp(word, name) == 0;
}

/* Needs MYMALLOC_LIMIT=48M, under which only one of the two blocks fits. */
void *make_after_handler()
{
    reserve = std::malloc(20 << 20);
    std::set_new_handler([] {
        std::free(reserve);
        std::set_new_handler(nullptr);
    });
    return operator new[](34 << 20);
}

} // namespace

extern "C" __attribute__((noinline)) void *make(const char *way)
{
    if (is(way, "plugin")) {
        return reinterpret_cast<void *(*)()>(dlsym(plugin, "make_there"))();
    }
    if (is(way, "handler")) {
        return make_after_handler();
    }
    if (is(way, "aligned")) {
        return operator new(size, wide);
    }
    if (is(way, "new[]")) {
        return operator new[](size, std::nothrow);
    }
    return is(way, "new") ? operator new(size) : std::malloc(size);
}

extern "C" __attribute__((noinline)) void release(const char *way, void *block)
{
    if (is(way, "plugin")) {
        reinterpret_cast<void (*)(void *)>(dlsym(plugin, "release_there"))(block);
    } else if (is(way, "unloaded")) {
        dlclose(plugin);
        operator delete(block);
    } else if (is(way, "unloaded[]")) {
        dlclose(plugin);
        operator delete[](block);
    } else if (is(way, "twice")) {
        operator delete(block);
        operator delete(block);
    } else if (is(way, "delete")) {
        operator delete(block);
    } else if (is(way, "delete[]")) {
        operator delete[](block);
    } else if (is(way, "smaller")) {
        operator delete(block, size - 8);
    } else if (is(way, "smaller[]")) {
        operator delete[](block, size - 8);
    } else if (is(way, "aligned")) {
        operator delete(block, wide);
    } else if (is(way, "wider")) {
        operator delete(block, std::align_val_t(128));
    } else if (is(way, "realloc")) {
        sink = std::realloc(block, 2 * size);
    } else if (is(way, "free")) {
        std::free(block);
    }
}

int main(int count, char **words)
{
    new_address = &operator new;
    if (count > 3) {
        plugin = dlopen(words[3], RTLD_LAZY | (count > 4 ? RTLD_DEEPBIND : 0));
    }
    release(words[2], make(words[1]));
}
