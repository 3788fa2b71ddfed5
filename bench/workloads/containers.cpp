/* C++ containers that are built, changed and destroyed, all through new and delete. */
#include "support/program.h"
#include "support/random.h"

#include <deque>
#include <list>
#include <map>
#include <memory>
#include <unordered_map>
#include <vector>

namespace
{

constexpr size_t elements = 20000;

uint64_t churn_ordered_map(struct random *random)
{
    std::map<size_t, size_t> map;
    for (size_t i = 0; i < elements; i++) {
        map[random_below(random, elements / 8)] = i;
        map.erase(random_below(random, elements / 8));
    }
    return map.size();
}

uint64_t group_in_hash_map(struct random *random)
{
    std::unordered_map<size_t, std::vector<size_t>> groups;
    for (size_t i = 0; i < elements; i++) {
        groups[random_below(random, elements / 4)].push_back(i);
    }
    uint64_t checksum = 0;
    for (const auto &[key, members] : groups) {
        checksum += key * members.back();
    }
    return checksum;
}

uint64_t filter_list(struct random *random)
{
    std::list<size_t> list;
    for (size_t i = 0; i < elements; i++) {
        list.push_back(random_below(random, elements));
    }
    list.remove_if([](size_t value) { return value % 3 == 0; });
    std::list<size_t> copy = list;
    copy.reverse();
    return copy.size() * copy.front();
}

uint64_t queue_messages(struct random *random)
{
    using message = std::vector<uint32_t>;
    std::deque<std::shared_ptr<message>> queue;
    uint64_t checksum = 0;
    for (uint32_t i = 0; i < elements; i++) {
        queue.push_back(std::make_shared<message>(random_size(random, 2, 64), i));
        if (random_below(random, 4) != 0) {
            checksum += queue.front()->size() * queue.front()->back();
            queue.pop_front();
        }
    }
    return checksum;
}

} // namespace

int main(int argc, char **argv)
{
    expect_arguments(argc, 1, "containers ROUNDS");
    struct random random = {0};
    uint64_t checksum = 0;
    for (size_t left = parse_count(argv[1]); left > 0; left--) {
        for (auto step : {churn_ordered_map, group_in_hash_map, filter_list, queue_messages}) {
            checksum += step(&random);
        }
    }
    print_checksum(checksum);
    return 0;
}
