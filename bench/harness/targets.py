"""The project's speed targets, and whether a run meets them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from harness.allocators import BASELINE, BEFORE, OURS
from harness.results import PEAK, SECONDS, Row
from harness.summary import (
    ALL, REAL_PROGRAMS, against_best_of_each_row, against_best_rival, mean_ratio, ratio,
    ratios_by_round, spread,
)
from harness.workloads import LARGE_BUFFER_PROGRAMS, STARTUP, WORKLOADS, Group, Suite

# Times, as ratios to the best rival's: over a set of rows, and in any one row.
REAL_MEAN_LIMIT = 0.95
ALL_MEAN_LIMIT = 0.95
REAL_ROW_LIMIT = 1.15
SYNTHETIC_ROW_LIMIT = 1.5
LARGE_BUFFER_PROGRAM_LIMIT = 1.05
LARGE_OR_THREADED_ROW_LIMIT = 1.3

# Peak memory, as a ratio to the baseline's: the real programs' mean, and in any one program.
REAL_PEAK_LIMIT = 1.05
LARGE_BUFFER_PROGRAM_PEAK_LIMIT = 1.05

LARGE_BUFFER_PROGRAM = "real program of large buffers"
_LARGE_BUFFER_PROGRAMS = {workload.name for workload in LARGE_BUFFER_PROGRAMS}
_MANY_THREADS = {workload.name for workload in WORKLOADS[Suite.SPEED] if workload.threads > 2}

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
    real = [row for row in rows if row.group is Group.REAL]
    synthetic = [row for row in rows if row.group is not Group.REAL]
    large_real, other_real = _split(real, lambda row: row.name in _LARGE_BUFFER_PROGRAMS)
    large_or_threaded, other_synthetic = _split(
        synthetic, lambda row: row.group is Group.LARGE_BUFFERS or row.name in _MANY_THREADS
    )
    verdicts = [
        _mean_time(REAL_PROGRAMS, real, REAL_MEAN_LIMIT),
        _never_far_behind_a_rival(LARGE_BUFFER_PROGRAM, large_real, LARGE_BUFFER_PROGRAM_LIMIT),
        _each_peak(LARGE_BUFFER_PROGRAM, large_real, LARGE_BUFFER_PROGRAM_PEAK_LIMIT),
        _never_far_behind_a_rival("other real program", other_real, REAL_ROW_LIMIT),
        _never_slower_than(BEFORE, "other real program", other_real),
        _never_slower_than(BASELINE, "real program", real),
        _mean_time(ALL, rows, ALL_MEAN_LIMIT),
        _never_far_behind_a_rival(
            "synthetic workload of large buffers or more than two threads",
            large_or_threaded, LARGE_OR_THREADED_ROW_LIMIT,
        ),
        _never_far_behind_a_rival("other synthetic workload", other_synthetic, SYNTHETIC_ROW_LIMIT),
        _never_slower_than(
            BASELINE, f"synthetic workload but {STARTUP}",
            [row for row in synthetic if row.name != STARTUP],
        ),
        _mean_peak(real),
    ]
    return [verdict for verdict in verdicts if verdict]


def noise(row: Row, other: str) -> float:
    """How far our time may exceed the other's, as a fraction, before it counts as slower."""
    return max(LEAST_NOISE, spread(ratios_by_round(row, SECONDS, OURS, against=other)) or 0.0)


def _split(rows: Sequence[Row], test: Callable[[Row], bool]) -> tuple[list[Row], list[Row]]:
    return [row for row in rows if test(row)], [row for row in rows if not test(row)]


def _mean_time(subset: str, rows: Sequence[Row], limit: float) -> Verdict | None:
    best = against_best_rival(rows, SECONDS) if rows else None
    if best is None:
        return None
    value, rival = best
    target = f"mean time at most {limit:.2f} of the best rival's, {subset}"
    of_each = against_best_of_each_row(rows, SECONDS)
    evidence = f"{value:.3f} of {rival}; {of_each:.3f} of each row's best"
    return Verdict(target, value <= limit, evidence)


def _never_slower_than(other: str, kind: str, rows: Sequence[Row]) -> Verdict | None:
    ratios = [
        (row, value) for row in rows
        if other in row.cells and (value := ratio(row, SECONDS, OURS, against=other))
    ]
    if not ratios:
        return None
    slower = [f"{row.name} {value:.2f}" for row, value in ratios if value > 1 + noise(row, other)]
    target = f"no {kind} slower than {other} beyond noise"
    return Verdict(target, not slower, ", ".join(slower) or "none is")


def _never_far_behind_a_rival(kind: str, rows: Sequence[Row], limit: float) -> Verdict | None:
    bests = {row.name: best for row in rows if (best := against_best_rival([row], SECONDS))}
    if not bests:
        return None
    behind = [
        f"{name} {value:.2f} of {rival}" for name, (value, rival) in bests.items() if value > limit
    ]
    target = f"no {kind} above {limit} times its best rival"
    return Verdict(target, not behind, ", ".join(behind) or "none is")


def _each_peak(kind: str, rows: Sequence[Row], limit: float) -> Verdict | None:
    peaks = {row.name: value for row in rows if (value := ratio(row, PEAK, OURS))}
    if not peaks:
        return None
    above = [f"{name} {value:.2f}" for name, value in peaks.items() if value > limit]
    target = f"no {kind} above {limit} times {BASELINE}'s peak memory"
    return Verdict(target, not above, ", ".join(above) or "none is")


def _mean_peak(rows: Sequence[Row]) -> Verdict | None:
    value = mean_ratio(rows, PEAK, OURS) if rows else None
    if value is None:
        return None
    target = f"mean peak memory at most {REAL_PEAK_LIMIT} of {BASELINE}'s, {REAL_PROGRAMS}"
    return Verdict(target, value <= REAL_PEAK_LIMIT, f"{value:.3f}")
