"""The command line, turned into a plan of what to run and where to write."""

import argparse
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from harness import BenchError
from harness.allocators import (
    BASELINE, BEFORE, MIMALLOC_3, OURS, STANDARD_NAMES, VALGRIND, Allocator, our_library,
    standard_allocators,
)
from harness.build import DEFAULT_BUILD_DIR, commit_build_dir, resolve_commit
from harness.workloads import WORKLOADS, Group, Suite, Workload

DEFAULT_RUNS = {Suite.SPEED: 3, Suite.MEMORY: 1, Suite.SCALING: 3, Suite.PAUSES: 3}

DESCRIPTION = """\
Compares mymalloc with glibc, mimalloc, jemalloc and tcmalloc. The columns that end in -huge are
the same rivals, set to ask for huge pages; a probe proves that they get them.

Builds what it needs, proves that each allocator serves malloc inside each program, and runs the
workloads under every allocator, in shuffled order. Programs get a clean environment and
work in BUILD_DIR/bench. Results are printed and saved as BUILD_DIR/results/SUITE.{json,md,svg}.
Missing Debian packages are installed when run as root, and named otherwise.
"""

EPILOG = """\
examples:
  bench/run --quick
  bench/run --only 'small|server' --allocators mymalloc,mimalloc --runs 3
  bench/run --only real --allocators mymalloc --variant debug:MYMALLOC_DEBUG=1 --valgrind
  bench/run --only real --allocators mymalloc --before HEAD~3
  bench/run --library other=/tmp/libmymalloc.so
  bench/run --load build-bench/results/speed.json --svg chart.svg

The exit status is 1 if a program fails or prints something other than it does under glibc.
A missed target does not change it.
"""


@dataclass(frozen=True)
class Plan:
    suite: Suite
    workloads: list[Workload]
    allocators: list[Allocator]
    before: str | None  # the commit of the column of that name, if it is to be built
    watches: bool
    takes_turns: bool
    runs: int
    real_runs: int
    timeout: int
    build_dir: Path
    list_only: bool
    load: Path | None
    outputs: dict[str, Path | None]  # by file extension

    def runs_of_each(self) -> list[int]:
        return [self.real_runs if w.group is Group.REAL else self.runs for w in self.workloads]


def parse_plan(arguments: Sequence[str]) -> Plan:
    options = _parser().parse_args(arguments)
    build_dir = options.build_dir.resolve()
    runs = options.runs or DEFAULT_RUNS[options.suite]
    before = resolve_commit(options.before) if options.before else None
    return Plan(
        suite=options.suite,
        workloads=choose_workloads(options.suite, options.only),
        allocators=_choose_allocators(options, build_dir, before),
        before=before,
        watches=options.suite is Suite.SPEED and not options.resident_only,
        takes_turns=not options.whole_runs,
        runs=runs,
        real_runs=options.real_runs or runs,
        timeout=options.timeout,
        build_dir=build_dir,
        list_only=options.list,
        load=options.load,
        outputs={"json": options.json, "md": options.markdown, "svg": options.svg},
    )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="bench/run", description=DESCRIPTION, epilog=EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.set_defaults(suite=Suite.SPEED)
    default_runs = ", ".join(f"{runs} for {suite}" for suite, runs in DEFAULT_RUNS.items())

    add = parser.add_argument_group("workloads (the speed suite by default)").add_argument
    add("--memory", dest="suite", action="store_const", const=Suite.MEMORY,
        help="the memory suite: what stays held after each scenario; only as root does it count"
             " all of a huge page that is mapped in part")
    add("--pauses", dest="suite", action="store_const", const=Suite.PAUSES,
        help="the pauses suite: the worst call of malloc or free, and the 99.99th percentile")
    add("--scaling", dest="suite", action="store_const", const=Suite.SCALING,
        help="the scaling suite: time and overhead with up to 10 million live blocks")
    add("--only", metavar="PATTERN", default="",
        help="the workloads whose names match a regular expression, or one of the groups"
             " 'synthetic', 'large buffers' and 'real'")
    add("--list", action="store_true", help="describe the workloads and run nothing")
    add("--runs", metavar="N", type=positive, help=f"runs of each workload ({default_runs})")
    add("--real-runs", metavar="N", type=positive,
        help="runs of each real program, where allocators differ by less (as many as --runs)")
    add("--quick", dest="runs", action="store_const", const=1, help="the same as --runs 1")
    add("--resident-only", action="store_true",
        help="skip the untimed run in which real programs and rows of large buffers are watched"
             " for memory outside the resident set")
    add("--whole-runs", action="store_true",
        help="run real programs under one allocator after another, as the other workloads are;"
             " by default they run under all at once, in turns of 20 ms, which is more exact")
    add("--timeout", metavar="SECONDS", type=positive, default=600,
        help="the longest that one run may take (%(default)s)")

    add = parser.add_argument_group("allocators (glibc always runs)").add_argument
    add("--allocators", metavar="NAME,...", default=",".join(STANDARD_NAMES),
        help=f"which of the standard allocators run ({', '.join(STANDARD_NAMES)})")
    add("--mimalloc3", metavar="PATH", type=lambda path: _library(f"{MIMALLOC_3}={path}"),
        help="add mimalloc 3 as a rival, from this file of Debian's libmimalloc3")
    add("--before", metavar="COMMIT",
        help=f"build that commit's library and add it as '{BEFORE}', which a target compares with")
    add("--library", metavar="NAME=PATH", type=_library, action="append", default=[],
        help="add a library to preload; it does not count as a rival in the targets")
    add("--variant", metavar="NAME:VAR=VALUE,...", type=_variant, action="append", default=[],
        help=f"add {OURS} with these environment variables")
    add("--valgrind", action="store_true", help="add valgrind's memcheck")

    add = parser.add_argument_group("files").add_argument
    add("--json", metavar="FILE", type=Path, help="where to write every sample and the summary")
    add("--markdown", metavar="FILE", type=Path, help="where to write the tables")
    add("--svg", metavar="FILE", type=Path, help="where to write the speed suite's chart")
    add("--load", metavar="FILE", type=Path, help="report on earlier JSON and run nothing")
    add("--build-dir", metavar="DIR", type=Path, default=DEFAULT_BUILD_DIR,
        help="where to build (build-bench)")
    return parser


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"expected a positive whole number, not {text!r}")
    return int(text)


def _split(text: str, separator: str, form: str) -> tuple[str, str]:
    name, _, rest = text.partition(separator)
    if not name or not rest:
        raise argparse.ArgumentTypeError(f"expected {form}, not {text!r}")
    return name, rest


def _library(text: str) -> Allocator:
    name, path = _split(text, "=", "NAME=PATH")
    library = Path(os.path.expanduser(path)).absolute()
    if not library.is_file():
        raise argparse.ArgumentTypeError(f"{library} is not a file")
    return Allocator(name, library)


def _variant(text: str) -> tuple[str, dict[str, str]]:
    name, settings = _split(text, ":", "NAME:VAR=VALUE")
    return name, dict(_split(setting, "=", "VAR=VALUE") for setting in settings.split(","))


def choose_workloads(suite: Suite, pattern: str) -> list[Workload]:
    try:
        matcher = re.compile(pattern)
    except re.error as error:
        raise BenchError(f"--only {pattern!r} is not a regular expression: {error}") from error

    # A pattern that names a group is not also tried on names: "real" would find "realloc".
    workloads = WORKLOADS[suite]
    if any(pattern == workload.group for workload in workloads):
        return [workload for workload in workloads if pattern == workload.group]
    chosen = [workload for workload in workloads if matcher.search(workload.name)]
    if not chosen:
        raise BenchError(f"no {suite} workload matches {pattern!r}; --list names them")
    return chosen


def _choose_allocators(
    options: argparse.Namespace, build_dir: Path, before: str | None
) -> list[Allocator]:
    wanted = {BASELINE, *options.allocators.replace("ours", OURS).split(",")}
    if unknown := wanted.difference(STANDARD_NAMES):
        raise BenchError(f"unknown allocator {min(unknown)!r}; try {', '.join(STANDARD_NAMES)}")

    added = [options.mimalloc3] if options.mimalloc3 else []
    added += [Allocator(name, our_library(build_dir), values) for name, values in options.variant]
    added += options.library
    if before:
        added.append(Allocator(BEFORE, our_library(commit_build_dir(build_dir, before))))
    if options.valgrind:
        added.append(VALGRIND)
    names = [*STANDARD_NAMES, *(allocator.name for allocator in added)]
    if taken := [name for name in names if names.count(name) > 1]:
        raise BenchError(f"the name {taken[0]!r} is taken by another allocator")
    return [each for each in standard_allocators(build_dir) if each.name in wanted] + added
