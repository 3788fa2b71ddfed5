"""The python3 workload: builds records, passes them through JSON, and indexes them by word."""

import json
import random
import zlib
from collections import defaultdict
from typing import Any

ROUNDS = 4
ORDERS = 6_000

Order = dict[str, Any]


def make_order(number: int, draw: random.Random) -> Order:
    return {
        "id": number,
        "customer": f"customer-{draw.getrandbits(11)}",
        "note": " ".join(f"word{draw.getrandbits(10)}" for _ in range(6)),
        "items": [
            {"product": f"product-{draw.getrandbits(9)}", "cents": draw.getrandbits(14)}
            for _ in range(1 + number % 5)
        ],
    }


def index_by_word(orders: list[Order]) -> dict[str, list[tuple[str, int]]]:
    index = defaultdict(list)
    for order in orders:
        total = sum(item["cents"] for item in order["items"])
        for word in order["note"].upper().split():
            index[word].append((order["customer"].title(), total))
    return index


def main() -> None:
    draw = random.Random(1)
    checksum = 0
    for _ in range(ROUNDS):
        text = json.dumps([make_order(number, draw) for number in range(ORDERS)])
        index = index_by_word(json.loads(text))
        checksum = zlib.crc32(repr(sorted(index.items())).encode(), checksum)
    print("checksum", checksum)


if __name__ == "__main__":
    main()
