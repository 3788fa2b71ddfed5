"""Input files for the real programs that cannot make their own, generated from a fixed seed."""

import itertools
import json
import random
from collections.abc import Iterator
from pathlib import Path

REQUESTS = "requests.json"
FORMULAS = "formulas.smt2"
TEMPLATES = "templates.cpp"
BACKUPS = "backups.txt"

# Two blocks of xz, one for each of its threads, and each as long as its window.
BACKUP_BLOCK_BYTES = 16 << 20


def write_inputs(folder: Path) -> None:
    draw = random.Random(1)
    (folder / REQUESTS).write_text(json.dumps([_request(draw) for _ in range(8_000)]))
    with (folder / FORMULAS).open("w") as formulas:
        for problem in (_circuit, _schedule) * 8:
            print(*problem(draw), "(check-sat)", "(reset)", sep="\n", file=formulas)
    (folder / TEMPLATES).write_text("\n".join(_translation_unit()))
    (folder / BACKUPS).write_bytes(_backups(draw, 2 * BACKUP_BLOCK_BYTES))


def _request(draw: random.Random) -> dict[str, object]:
    headers = draw.sample(["accept", "agent", "cookie", "language", "origin", "referrer"], 3)
    return {
        "user": f"user-{draw.randrange(2000)}",
        "path": "/".join(f"part{draw.randrange(50)}" for _ in range(draw.randint(2, 6))),
        "bytes": draw.randrange(100_000),
        "headers": {name: draw.randbytes(draw.randint(4, 40)).hex() for name in headers},
    }


def _backups(draw: random.Random, size: int) -> bytes:
    """Daily dumps of a table that changes slowly. Only a large window sees them repeat."""
    records = [json.dumps(_request(draw)) for _ in range(4_000)]
    dumps = bytearray()
    while len(dumps) < size:
        dumps += "\n".join(records).encode()
        for changed in draw.sample(range(len(records)), len(records) // 50):
            records[changed] = json.dumps(_request(draw))
    return bytes(dumps[:size])


def _translation_unit() -> Iterator[str]:
    """C++ that instantiates the standard containers and algorithms for several types."""
    for header in ("algorithm", "functional", "map", "memory", "regex", "string", "vector"):
        yield f"#include <{header}>"
    for kind in range(4):
        yield f"""
            struct Record{kind} {{ std::string name; std::vector<int> marks; long rank; }};
            long tally{kind}(std::vector<Record{kind}> all, std::function<long(long)> weigh) {{
                std::sort(all.begin(), all.end(), [](auto &a, auto &b) {{
                    return a.rank < b.rank;
                }});
                std::map<std::string, std::shared_ptr<Record{kind}>> by_name;
                for (auto &each : all) by_name[each.name] = std::make_shared<Record{kind}>(each);
                return weigh(by_name.size());
            }}
        """


def _circuit(draw: random.Random) -> Iterator[str]:
    """A loosely constrained chain of word operations: much to build, and little to search."""
    words = 40
    yield "(set-logic QF_BV)"
    for word in range(words):
        yield f"(declare-const w{word} (_ BitVec 16))"
    for word in range(2, words):
        left, right = draw.sample(range(word), 2)
        operator = draw.choice(["bvadd", "bvxor", "bvsub", "bvor"])
        yield f"(assert (bvule ({operator} w{left} w{right}) (bvadd w{word} (_ bv{word} 16))))"


def _schedule(draw: random.Random) -> Iterator[str]:
    """Tasks that must not overlap on their machines, with time to spare."""
    tasks, machines, longest = 40, 5, 20
    durations = [draw.randint(1, longest) for _ in range(tasks)]
    yield "(set-logic QF_LIA)"
    for task in range(tasks):
        yield f"(declare-const t{task} Int) (assert (<= 0 t{task} {tasks * longest}))"
    for a, b in itertools.combinations(range(tasks), 2):
        if a % machines == b % machines:
            yield f"(assert (or (<= (+ t{a} {durations[a]}) t{b})"
            yield f"            (<= (+ t{b} {durations[b]}) t{a})))"
