/* Catches what new throws without naming its class, so that a static runtime leaves that out. */
#include <cstdint>
#include <cstdio>
#include <exception>

volatile std::size_t too_much = SIZE_MAX / 4;
void *volatile sink;

extern "C" void run()
{
    try {
        sink = operator new(too_much);
    } catch (const std::exception &exception) {
        std::puts(exception.what());
    }
}
