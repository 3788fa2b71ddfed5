"""The steps of bench/run, from the command line to the files that it writes."""

import json
import sys
from pathlib import Path

from harness import BenchError
from harness.allocators import HUGE_PAGE_RIVALS, MIMALLOC_3, our_library
from harness.build import build, build_commit
from harness.chart import to_svg
from harness.environment import allocator_versions, describe_environment
from harness.huge_pages import prove_huge_pages
from harness.inputs import write_inputs
from harness.options import Plan, parse_plan
from harness.packages import ensure_packages
from harness.reports import to_json, to_markdown
from harness.results import Results, results_from_json
from harness.runner import Runner
from harness.schedule import Method, measure_all
from harness.witness import prove_loaded
from harness.workloads import Suite


def main() -> int:
    try:
        return _carry_out(parse_plan(sys.argv[1:]))
    except (BenchError, OSError) as error:
        print(f"bench/run: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("\nbench/run: interrupted", file=sys.stderr)
        return 130


def _carry_out(plan: Plan) -> int:
    if plan.list_only:
        for workload in plan.workloads:
            print(f"{workload.name:24} {workload.description}")
        return 0
    results = _load(plan.load) if plan.load else _measure(plan)
    print(to_markdown(results))
    _save(plan, results)
    return 1 if results.failures() else 0


def _measure(plan: Plan) -> Results:
    ensure_packages(plan.allocators, plan.workloads)
    libraries = [allocator.library for allocator in plan.allocators]
    ours = ["mymalloc"] if our_library(plan.build_dir) in libraries else []
    build(plan.build_dir, ["bench_programs", *ours])
    if plan.before:
        build_commit(plan.build_dir, plan.before)
    environment = describe_environment(plan)

    runner = Runner(plan.build_dir / "bench", plan.timeout)
    write_inputs(runner.folder)
    for allocator in plan.allocators:
        prove_loaded(runner, allocator, plan.workloads)
        print(f"{allocator.name} serves malloc in every program", file=sys.stderr)
        if allocator.name in (*HUGE_PAGE_RIVALS, MIMALLOC_3):
            share = prove_huge_pages(runner, allocator)
            print(f"{allocator.name} has {share:.0%} of a heap in huge pages", file=sys.stderr)
    method = Method(plan.suite, plan.watches, plan.takes_turns)
    rows = measure_all(runner, method, plan.workloads, plan.allocators, plan.runs_of_each())
    return Results(plan.suite, environment, rows, allocator_versions(plan))


def _load(file: Path) -> Results:
    try:
        return results_from_json(json.loads(file.read_text(encoding="utf-8")))
    except (ValueError, KeyError, TypeError) as error:
        raise BenchError(f"{file} does not hold results of bench/run") from error


def _save(plan: Plan, results: Results) -> None:
    """Loaded results go only to the files asked for, so they never replace those of a new run."""
    formats = {"json": to_json, "md": to_markdown}
    if results.suite is Suite.SPEED:
        formats["svg"] = to_svg
    for extension, render in formats.items():
        usual = None if plan.load else plan.build_dir / "results" / f"{results.suite}.{extension}"
        if file := plan.outputs[extension] or usual:
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(render(results), encoding="utf-8")
            print(f"Wrote {file}", file=sys.stderr)
