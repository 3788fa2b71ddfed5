/* Deletes a block that the runtime's own code has made, and has that delete one of this module's.
 */
#include <cstdio>
#include <string>

extern "C" void run()
{
    std::string text;
    text.reserve(100);
    std::string copy(text.append(50, 'x'));
    copy.reserve(1000);
    std::puts("traded");
}
