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
from harness.runner import RunFailed, Runner
from harness.warming import bytes_to_warm, warm
from harness.workloads import Group, Suite, Workload

W = TypeVar("W")
A = TypeVar("A")

# The results keep every output, so a longer one than this is kept as a digest.
LONGEST_OUTPUT = 4096


def turns(
    workloads: Sequence[W], allocators: Sequence[A], runs: Sequence[int], draw: random.Random
) -> Iterator[tuple[W, A]]:
    """Allocators run back to back on a workload, so that drift in the machine hits them alike.

    Their order is shuffled, so that none keeps inheriting the state that the same other one left.
    Each workload has its own number of runs.
    """
    for run in range(max(runs)):
        for workload, its_runs in zip(workloads, runs, strict=True):
            if run < its_runs:
                for allocator in draw.sample(allocators, len(allocators)):
                    yield workload, allocator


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
    runner: Runner, suite: Suite, workloads: Sequence[Workload], allocators: Sequence[Allocator],
    runs: Sequence[int], watches: bool,
) -> list[Row]:
    """If it watches, real programs and rows of large buffers begin with an untimed run."""
    watched = {each.name for each in workloads if watches and each.group is not Group.SYNTHETIC}
    runs = [count + (each.name in watched) for each, count in zip(workloads, runs)]
    rows = {
        workload.name: Row(
            workload.name, workload.description, workload.group,
            {allocator.name: Cell() for allocator in allocators},
        )
        for workload in workloads
    }
    progress = _Progress(sum(runs) * len(allocators), len(allocators))
    for workload, allocator in turns(workloads, allocators, runs, random.Random()):
        progress.announce(workload.name, allocator.name)
        cell = rows[workload.name].cells[allocator.name]
        if cell.failure:
            continue
        if suite is Suite.SPEED:
            warm(bytes_to_warm(rows[workload.name]))
        is_watched = workload.name in watched and cell.watched is None
        try:
            run = dataclasses.replace(runner, watches=is_watched).run(workload, allocator)
        except RunFailed as failure:
            cell.failure = str(failure)
            continue
        if is_watched:
            cell.watched = run.sample
            cell.outputs.append(abridged(run.output))
        elif suite is Suite.SPEED:
            cell.add(run.sample)
            cell.outputs.append(abridged(run.output))
        else:  # These programs print figures, not checksums.
            cell.samples.append(run.sample | json.loads(run.output))
    progress.finish()

    for row in rows.values():
        compare_outputs(row)
    return list(rows.values())


class _Progress:
    """One line that rewrites itself on a terminal, and a line for each workload elsewhere."""

    CLEAR_LINE = "\r\x1b[K"

    def __init__(self, total: int, turns_per_workload: int) -> None:
        self._total = total
        self._turns_per_workload = turns_per_workload
        self._done = 0
        self._start = time.monotonic()

    def announce(self, workload: str, allocator: str) -> None:
        elapsed = time.monotonic() - self._start
        line = f"[{self._done + 1}/{self._total}, {elapsed:.0f} s] {workload}"
        if sys.stderr.isatty():
            print(f"{self.CLEAR_LINE}{line} under {allocator}", end="", file=sys.stderr, flush=True)
        elif self._done % self._turns_per_workload == 0:
            print(line, file=sys.stderr)
        self._done += 1

    def finish(self) -> None:
        if sys.stderr.isatty():
            print(self.CLEAR_LINE, end="", file=sys.stderr, flush=True)
