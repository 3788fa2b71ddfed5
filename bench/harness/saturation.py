"""From the figures of locks/meter.c to the number of cores at which each lock would saturate.

A lock that is held for 1/N of the processor time that a workload uses is held all the time on N
cores. A lock that multiplies with the cores never is, so it gets how busy one thread keeps one.
"""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from harness import BenchError
from harness.lock_names import Lock, Variable, lock_at
from harness.table import render_table

TARGET_CORES = 64


@dataclass(frozen=True)
class Use:
    acquisitions: float = 0
    nanoseconds: float = 0


@dataclass(frozen=True)
class Load:
    """What one workload asks of one lock."""

    workload: str
    lock: Lock
    use: Use
    processor_nanoseconds: float

    @property
    def share(self) -> float:
        return self.use.nanoseconds / self.processor_nanoseconds

    @property
    def cores(self) -> int:
        """Rounded down, so that no lock meets the target by rounding."""
        return max(1, math.floor(self.processor_nanoseconds / max(self.use.nanoseconds, 1)))


def parse_meter(output: str, variables: Sequence[Variable]) -> dict[Lock, Use]:
    """Adds up the locks of one name, and takes the meter's readings of the clock off the time."""
    clock_cost = 0
    uses: dict[Lock, Use] = {}
    for line in output.splitlines():
        match line.split():
            case ["clock", cost]:
                clock_cost = int(cost)
            case ["lock", place, acquisitions, nanoseconds, readings]:
                lock = lock_at(None if place == "mapped" else int(place), variables)
                held = max(0, int(nanoseconds) - int(readings) * clock_cost)
                so_far = uses.get(lock, Use())
                uses[lock] = Use(so_far.acquisitions + int(acquisitions), so_far.nanoseconds + held)
    if not uses:
        raise BenchError(f"the meter saw no lock:\n{output}")
    return uses


def median_loads(
    workload: str, runs: Sequence[dict[Lock, Use]], processor_nanoseconds: float
) -> list[Load]:
    """Each lock's medians over the runs that took it: shared locks first, the busiest on top."""
    loads = []
    for lock in {lock for run in runs for lock in run}:
        uses = [run[lock] for run in runs if lock in run]
        use = Use(
            statistics.median(each.acquisitions for each in uses),
            statistics.median(each.nanoseconds for each in uses),
        )
        loads.append(Load(workload, lock, use, processor_nanoseconds))
    return sorted(loads, key=lambda load: (not load.lock.is_shared, -load.share, load.lock.name))


def to_markdown(loads: Sequence[Load]) -> str:
    sections = (
        "### Every lock that each workload takes",
        _table(loads),
        "### Each lock on the workload that loads it most",
        _table(_worst_of_each_lock(loads)),
        _conclusion(loads),
    )
    return "\n\n".join(sections)


def _worst_of_each_lock(loads: Sequence[Load]) -> list[Load]:
    worst: dict[Lock, Load] = {}
    for load in sorted(loads, key=lambda load: (not load.lock.is_shared, -load.share)):
        worst.setdefault(load.lock, load)
    return list(worst.values())


def _table(loads: Sequence[Load]) -> str:
    header = ["workload: lock", "acquisitions", "µs held", "processor ms", "saturates at"]
    return render_table(header, [
        [
            f"{load.workload}: {load.lock.name}",
            f"{load.use.acquisitions:,.0f}",
            f"{load.use.nanoseconds / 1e3:,.1f}",
            f"{load.processor_nanoseconds / 1e6:,.0f}",
            _cores(load) if load.lock.is_shared else f"not shared; {load.share:.0%} busy",
        ]
        for load in loads
    ])


def _cores(load: Load) -> str:
    return f"{load.cores:,} core" + "s" * (load.cores > 1)


def _conclusion(loads: Sequence[Load]) -> str:
    shared = [load for load in loads if load.lock.is_shared]
    if not shared:
        return "No workload takes a lock that all threads share."
    worst = max(shared, key=lambda load: load.share)
    return (
        f"Of the locks that all threads share, the first to saturate is {worst.lock.name}, at"
        f" {_cores(worst)} on {worst.workload}. The target of {TARGET_CORES} cores is"
        f" {'met' if worst.cores >= TARGET_CORES else 'MISSED'}."
    )
