"""Ratios, their geometric means and medians. A figure that rests on a failed run is None."""

import statistics
from collections.abc import Callable, Iterable, Sequence

from harness.allocators import BASELINE, OURS, RIVALS
from harness.results import Row
from harness.workloads import Group

ALL = "all workloads"
WITHOUT_LARGE_BUFFERS = "without large buffers"
REAL_PROGRAMS = "real programs"
SYNTHETIC = "synthetic workloads"


def subsets(rows: Sequence[Row]) -> dict[str, list[Row]]:
    """The sets of rows that get a geometric mean, leaving out any that is empty."""
    candidates = {
        REAL_PROGRAMS: [row for row in rows if row.group is Group.REAL],
        SYNTHETIC: [row for row in rows if row.group is not Group.REAL],
        ALL: list(rows),
        WITHOUT_LARGE_BUFFERS: [row for row in rows if row.group is not Group.LARGE_BUFFERS],
    }
    return {name: members for name, members in candidates.items() if members}


def real_first(rows: Sequence[Row]) -> list[Row]:
    return sorted(rows, key=lambda row: row.group is not Group.REAL)


def geometric_mean(values: Iterable[float | None]) -> float | None:
    """Gives up on a missing value, since dropping it would reward an allocator for failing."""
    return _average(statistics.geometric_mean, values)


def median(values: Iterable[float | None]) -> float | None:
    """Gives up on a missing value, as geometric_mean does."""
    return _average(statistics.median, values)


def _average(
    formula: Callable[[list[float]], float], values: Iterable[float | None]
) -> float | None:
    listed = list(values)
    known = [value for value in listed if value is not None]
    return formula(known) if len(known) == len(listed) else None


def spread(values: Sequence[float]) -> float | None:
    """Half the interquartile range, as a fraction of the median. One value has none."""
    if len(values) < 2:
        return None
    low, middle, high = statistics.quantiles(values, n=4, method="inclusive")
    return (high - low) / 2 / middle


def ratios_by_round(row: Row, metric: str, allocator: str, against: str = BASELINE) -> list[float]:
    """Runs are compared within a round, in which the machine was equally fast for all."""
    pairs = zip(row.cells[allocator].values(metric), row.cells[against].values(metric))
    return [value / reference for value, reference in pairs]


def ratio(row: Row, metric: str, allocator: str, against: str = BASELINE) -> float | None:
    ratios = ratios_by_round(row, metric, allocator, against)
    return statistics.median(ratios) if ratios else None


def mean_ratio(
    rows: Sequence[Row], metric: str, allocator: str, against: str = BASELINE
) -> float | None:
    return geometric_mean(ratio(row, metric, allocator, against) for row in rows)


def median_ratio(
    rows: Sequence[Row], metric: str, allocator: str, against: str = BASELINE
) -> float | None:
    return median(ratio(row, metric, allocator, against) for row in rows)


def against_best_rival(rows: Sequence[Row], metric: str) -> tuple[float, str] | None:
    """Our ratio to the one rival that does best over these rows, and that rival's name."""
    ratios = [
        (value, rival)
        for rival in RIVALS
        if {OURS, rival} <= rows[0].cells.keys()
        and (value := mean_ratio(rows, metric, OURS, against=rival)) is not None
    ]
    return max(ratios, default=None)


def against_best_of_each_row(rows: Sequence[Row], metric: str) -> float | None:
    """Our mean ratio to an imaginary rival that matches the best one in every row."""
    return geometric_mean(ratios_to_best_rivals(rows, metric))


def ratios_to_best_rivals(rows: Sequence[Row], metric: str) -> list[float | None]:
    bests = [against_best_rival([row], metric) for row in rows]
    return [best[0] if best else None for best in bests]
