/* C++ strings that are joined, split, copied and kept for a while, all through new and delete. */
#include "support/program.h"
#include "support/random.h"

#include <string>
#include <vector>

namespace
{

constexpr size_t kept_records = 10000;

using fields = std::vector<std::string>;

/* Some fields fit inside a std::string, and the rest need a block. */
std::string make_line(struct random *random)
{
    std::string line;
    for (size_t left = random_between(random, 2, 12); left > 0; left--) {
        auto letter = static_cast<char>('a' + random_below(random, 26));
        line += std::string(random_size(random, 8, 128), letter) + ',';
    }
    return line;
}

fields split(const std::string &line)
{
    fields parts;
    for (size_t start = 0; start < line.size();) {
        size_t comma = line.find(',', start);
        parts.push_back(line.substr(start, comma - start));
        start = comma + 1;
    }
    return parts;
}

std::string to_markup(const fields &record)
{
    std::string markup;
    for (const std::string &field : record) {
        markup += "<field>" + field + "</field>";
    }
    return markup;
}

} // namespace

int main(int argc, char **argv)
{
    expect_arguments(argc, 1, "strings LINES");
    std::vector<fields> records(kept_records);
    struct random random = {0};
    uint64_t checksum = 0;
    for (size_t left = parse_count(argv[1]); left > 0; left--) {
        fields &record = records[random_below(&random, kept_records)];
        checksum += std::hash<std::string>{}(to_markup(record));
        record = split(make_line(&random));
    }
    print_checksum(checksum);
    return 0;
}
