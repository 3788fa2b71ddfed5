"""The project's speed targets, and whether a run meets them."""

from collections.abc import Sequence
from dataclasses import dataclass

from harness.allocators import BASELINE, OURS
from harness.results import PEAK, SECONDS, Row
from harness.summary import (
    ALL, REAL_PROGRAMS, WITHOUT_LARGE_BUFFERS, against_best_rival, mean_ratio, ratio, subsets,
)

MEAN_TIME_LIMITS = {ALL: 0.95, WITHOUT_LARGE_BUFFERS: 0.95, REAL_PROGRAMS: 1.0}
ROW_TIME_LIMIT = 1.25

# A handful of runs can agree by chance, so a smaller difference than this always counts as noise.
LEAST_NOISE = 0.02


@dataclass(frozen=True)
class Verdict:
    target: str
    met: bool
    evidence: str


def judge(rows: Sequence[Row]) -> list[Verdict]:
    """Leaves out the targets that these rows and allocators cannot decide."""
    if OURS not in rows[0].cells:
        return []
    if failed := [row.name for row in rows if row.cells[OURS].failure]:
        return [Verdict("every workload runs correctly", False, ", ".join(failed))]
    verdicts = [
        *(_mean_time(name, members) for name, members in subsets(rows).items()),
        _never_slower_than_baseline(rows),
        _never_far_behind_a_rival(rows),
        _mean_peak(rows),
    ]
    return [verdict for verdict in verdicts if verdict]


def noise(row: Row) -> float:
    """How far our time may exceed the baseline's, as a fraction, before it counts as slower."""
    spreads = (row.cells[allocator].spread(SECONDS) or 0.0 for allocator in (OURS, BASELINE))
    return max(LEAST_NOISE, sum(spreads))


def _mean_time(subset: str, rows: Sequence[Row]) -> Verdict | None:
    best = against_best_rival(rows, SECONDS)
    if best is None:
        return None
    value, rival = best
    limit = MEAN_TIME_LIMITS[subset]
    target = f"mean time at most {limit:.2f} of the best rival's, {subset}"
    return Verdict(target, value <= limit, f"{value:.3f} of {rival}")


def _never_slower_than_baseline(rows: Sequence[Row]) -> Verdict:
    slower = [
        f"{row.name} {value:.2f}"
        for row in rows
        if (value := ratio(row, SECONDS, OURS)) and value > 1 + noise(row)
    ]
    target = f"no workload slower than {BASELINE} beyond noise"
    return Verdict(target, not slower, ", ".join(slower) or "none is")


def _never_far_behind_a_rival(rows: Sequence[Row]) -> Verdict | None:
    bests = {row.name: best for row in rows if (best := against_best_rival([row], SECONDS))}
    if not bests:
        return None
    behind = [
        f"{name} {value:.2f} of {rival}"
        for name, (value, rival) in bests.items()
        if value > ROW_TIME_LIMIT
    ]
    target = f"no workload above {ROW_TIME_LIMIT} times its best rival"
    return Verdict(target, not behind, ", ".join(behind) or "none is")


def _mean_peak(rows: Sequence[Row]) -> Verdict | None:
    value = mean_ratio(rows, PEAK, OURS)
    if value is None:
        return None
    return Verdict(f"mean peak memory at most {BASELINE}'s", value <= 1, f"{value:.3f}")
