/* Names neither malloc nor anything of mymalloc's, so a linker sees no reason to keep the library.
 */
#include <memory>
#include <string>

namespace
{
std::unique_ptr<std::string> text;
} // namespace

int main(int argc, char ** /*argv*/)
{
    text = std::make_unique<std::string>(100000 * argc, 'x');
    return text->back() == 'x' ? 0 : 1;
}
