"""The pandas workload: two threads each join, filter, group and sort a few months of sales.

numpy and pandas let go of the interpreter's lock in most of their loops, so the threads overlap.
Amounts are whole cents, which makes the sums exact on every processor.
"""

import importlib
import zlib
from concurrent.futures import ThreadPoolExecutor
from typing import Any

# By name, so that the type checker needs neither the libraries nor their stubs.
numpy = importlib.import_module("numpy")
pandas = importlib.import_module("pandas")

THREADS = 2
MONTHS = 4
SALES = 800_000
PRODUCTS = 20_000
SHOPS = 300


def catalog() -> Any:
    draw = numpy.random.default_rng(0)
    return pandas.DataFrame({
        "product": numpy.arange(PRODUCTS),
        "category": draw.integers(0, 40, PRODUCTS),
        "price": draw.integers(50, 20_000, PRODUCTS),
    })


def sales_of(month: int) -> Any:
    draw = numpy.random.default_rng(month)
    count = draw.integers(SALES // 2, SALES * 3 // 2)
    return pandas.DataFrame({
        "shop": draw.integers(0, SHOPS, count),
        "product": draw.integers(0, PRODUCTS, count),
        "quantity": draw.integers(1, 12, count),
        "discount": draw.integers(0, 30, count),
    })


def report(month: int, products: Any) -> int:
    sales = sales_of(month).merge(products, on="product")
    sales["revenue"] = sales["quantity"] * sales["price"] * (100 - sales["discount"]) // 100
    sales["usual"] = sales.groupby("shop")["revenue"].transform("mean")
    large = sales[sales["revenue"] > 2 * sales["usual"]].sort_values(["shop", "revenue"])
    totals = sales.groupby(["shop", "category"])["revenue"].agg(["sum", "max", "count"])
    running = large.groupby("shop")["revenue"].cumsum()
    return zlib.crc32(totals.to_numpy().tobytes() + running.to_numpy().tobytes())


def main() -> None:
    with ThreadPoolExecutor(THREADS) as pool:
        print("checksums", *pool.map(report, range(1, MONTHS + 1), [catalog()] * MONTHS))


if __name__ == "__main__":
    main()
