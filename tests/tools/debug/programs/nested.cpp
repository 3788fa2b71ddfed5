/* nested: loses blocks from deep inside the standard library. It is built without optimisation. */
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <vector>

using Row = std::map<int, std::vector<std::list<int>>>;

struct Table {
    std::map<int, std::map<int, Row>> rows;
};

/* Its copy is a recursion within the standard library, of more frames than are kept. */
template <int levels> struct Tower {
    using Type = std::vector<typename Tower<levels - 1>::Type>;
    static Type make()
    {
        return Type(1, Tower<levels - 1>::make());
    }
};

template <> struct Tower<0> {
    using Type = int;
    static Type make()
    {
        return 0;
    }
};

extern "C" void copy_table()
{
    Table table;
    table.rows[1][2][3].emplace_back(1);
    const std::function<void()> share = [&] {
        new std::shared_ptr<Table>(std::make_shared<Table>(table));
    };
    share();
}

extern "C" void copy_tower()
{
    new Tower<8>::Type(Tower<8>::make());
}

extern "C" void read_stale_item()
{
    Table table;
    table.rows[1][2][3].emplace_back(1);
    volatile int &item = table.rows[1][2][3][0].front();
    table.rows.clear();
    item = 1;
}

int main(int count, char ** /*words*/)
{
    if (count > 1) {
        read_stale_item();
    }
    copy_table();
    copy_tower();
}
