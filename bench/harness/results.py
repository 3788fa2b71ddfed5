"""What a run of the benchmark found, as kept in memory and in JSON."""

import statistics
from dataclasses import dataclass, field
from typing import Any

from harness.allocators import MIMALLOC_3, family
from harness.workloads import Group, Suite

# The figures from one run of one program, by metric.
Sample = dict[str, float]

SECONDS = "seconds"
PEAK = "peak_mib"
TOOK_TURNS = "took_turns"

# Of a watched run: what it held beyond its resident set, and whether it could see all of that.
UNSEEN = "unseen_mib"
COUNTS_STRANDED = "counts_stranded"


@dataclass
class Cell:
    """The runs of one workload under one allocator, by round. One that failed has no figures."""

    samples: list[Sample] = field(default_factory=list)
    outputs: list[str] = field(default_factory=list)
    failure: str | None = None
    watched: Sample | None = None  # an untimed run, whose unseen memory is part of every peak

    def add(self, sample: Sample) -> None:
        if UNSEEN in sample:
            self.watched = sample
        elif self.watched:
            # Between its turns an allocator's timers run on, and that lowers its peak.
            whole_run = self.watched if TOOK_TURNS in sample else sample
            self.samples.append(sample | {PEAK: whole_run[PEAK] + self.watched[UNSEEN]})
        else:
            self.samples.append(sample)

    def median(self, metric: str) -> float | None:
        return None if self.failure else statistics.median(self.values(metric))

    def values(self, metric: str) -> list[float]:
        return [] if self.failure else [sample[metric] for sample in self.samples]


@dataclass
class Row:
    name: str
    description: str
    group: Group
    cells: dict[str, Cell]  # by allocator


@dataclass
class Results:
    suite: Suite
    environment: dict[str, str]
    rows: list[Row]
    versions: dict[str, str] = field(default_factory=dict)  # by family of allocators

    @property
    def allocators(self) -> list[str]:
        return list(self.rows[0].cells)

    def versioned(self, allocator: str) -> str:
        name = family(allocator)
        version = self.versions.get(name)
        if not version:
            return name
        return f"{'mimalloc' if name == MIMALLOC_3 else name} {version}"

    def failures(self) -> list[str]:
        return [
            f"{row.name} under {allocator}: {cell.failure}"
            for row in self.rows
            for allocator, cell in row.cells.items()
            if cell.failure
        ]


def results_from_json(document: dict[str, Any]) -> Results:
    """The inverse of dataclasses.asdict."""
    rows = [
        Row(
            row["name"], row["description"], Group(row["group"]),
            {allocator: Cell(**cell) for allocator, cell in row["cells"].items()},
        )
        for row in document["rows"]
    ]
    versions = document.get("versions", {})
    return Results(Suite(document["suite"]), document["environment"], rows, versions)
