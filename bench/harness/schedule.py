"""Runs every workload under every allocator in a fair order, and checks what they print."""

import dataclasses
import hashlib
import itertools
import json
import random
import sys
import time
from collections.abc import Iterator, Sequence
from typing import TypeVar

from harness.allocators import BASELINE, Allocator
from harness.results import Cell, Row
from harness.runner import Run, RunFailed, Runner
from harness.warming import bytes_to_warm, warm
from harness.workloads import Group, Suite, Workload

W = TypeVar("W")
A = TypeVar("A")

# The results keep every output, so a longer one than this is kept as a digest.
LONGEST_OUTPUT = 4096


@dataclasses.dataclass(frozen=True)
class Method:
    suite: Suite
    watches: bool = False  # real programs and rows of large buffers begin with an untimed run
    takes_turns: bool = False  # the runs of a real program share the machine: see Runner.race


def rounds(
    workloads: Sequence[W], allocators: Sequence[A], runs: Sequence[int], draw: random.Random
) -> Iterator[tuple[W, list[A]]]:
    """A round runs one workload under every allocator, so drift in the machine hits them alike.

    Their order is shuffled, so that none keeps inheriting the state that the same other one left.
    Each workload has its own number of rounds.
    """
    for run in range(max(runs)):
        for workload, its_runs in zip(workloads, runs, strict=True):
            if run < its_runs:
                yield workload, draw.sample(allocators, len(allocators))


def abridged(output: str) -> str:
    if len(output) <= LONGEST_OUTPUT:
        return output
    return f"{len(output)} characters, SHA-256 {hashlib.sha256(output.encode()).hexdigest()}\n"


def first_difference(expected: str, outputs: Sequence[str]) -> str | None:
    """Describes the first line at which one of the outputs departs from the expected one."""
    for output in outputs:
        pairs = itertools.zip_longest(expected.split("\n"), output.split("\n"))
        for number, (wanted, got) in enumerate(pairs, start=1):
            if wanted != got:
                return f"line {number} of the output is {got!r}, and {wanted!r} under {BASELINE}"
    return None


def compare_outputs(row: Row) -> None:
    """Fails each cell that ever printed something other than the baseline's first output."""
    if expected := row.cells[BASELINE].outputs:
        for cell in row.cells.values():
            cell.failure = cell.failure or first_difference(expected[0], cell.outputs)


def measure_all(
    runner: Runner, method: Method, workloads: Sequence[Workload], allocators: Sequence[Allocator],
    runs: Sequence[int],
) -> list[Row]:
    rows = {
        workload.name: Row(
            workload.name, workload.description, workload.group,
            {allocator.name: Cell() for allocator in allocators},
        )
        for workload in workloads
    }
    unwatched = {w.name for w in workloads if method.watches and w.group is not Group.SYNTHETIC}
    runs = [count + (each.name in unwatched) for each, count in zip(workloads, runs)]
    progress = _Progress(sum(runs))
    for workload, order in rounds(workloads, allocators, runs, random.Random()):
        progress.announce(workload.name)
        row = rows[workload.name]
        order = [allocator for allocator in order if not row.cells[allocator.name].failure]
        its_runner = dataclasses.replace(runner, watches=workload.name in unwatched)
        unwatched.discard(workload.name)
        for allocator, outcome in zip(order, _play(its_runner, method, workload, order, row)):
            _record(row.cells[allocator.name], outcome, method.suite)
    progress.finish()

    for row in rows.values():
        compare_outputs(row)
    return list(rows.values())


def _play(
    runner: Runner, method: Method, workload: Workload, order: Sequence[Allocator], row: Row
) -> Iterator[Run | RunFailed]:
    if method.takes_turns and workload.group is Group.REAL and order and not runner.watches:
        yield from runner.race(workload, order)
        return
    for allocator in order:
        if method.suite is Suite.SPEED:
            warm(bytes_to_warm(row))
        yield runner.attempt(workload, allocator)


def _record(cell: Cell, outcome: Run | RunFailed, suite: Suite) -> None:
    if isinstance(outcome, RunFailed):
        cell.failure = str(outcome)
    elif suite is Suite.SPEED:
        cell.add(outcome.sample)
        cell.outputs.append(abridged(outcome.output))
    else:  # These programs print figures, not checksums.
        cell.samples.append(outcome.sample | json.loads(outcome.output))


class _Progress:
    """One line that rewrites itself on a terminal, and a line for each round elsewhere."""

    CLEAR_LINE = "\r\x1b[K"

    def __init__(self, total: int) -> None:
        self._total = total
        self._done = 0
        self._start = time.monotonic()

    def announce(self, workload: str) -> None:
        self._done += 1
        line = f"[{self._done}/{self._total}, {time.monotonic() - self._start:.0f} s] {workload}"
        if sys.stderr.isatty():
            print(f"{self.CLEAR_LINE}{line}", end="", file=sys.stderr, flush=True)
        else:
            print(line, file=sys.stderr)

    def finish(self) -> None:
        if sys.stderr.isatty():
            print(self.CLEAR_LINE, end="", file=sys.stderr, flush=True)
