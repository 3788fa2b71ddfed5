"""Records what a reader needs to repeat a run: command, hardware and versions."""

import datetime
import os
import platform
import re
import shlex
import subprocess
import sys
from pathlib import Path

from harness.allocators import BASELINE, BEFORE, MIMALLOC_3, OURS, family
from harness.build import BUILD_TYPE, SOURCE_DIR
from harness.options import Plan
from harness.packages import installed_versions, upstream_version


def describe_environment(plan: Plan) -> dict[str, str]:
    processor = _find(Path("/proc/cpuinfo"), r"model name\s*: (.*)")
    memory_gib = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    huge_pages = _find(Path("/sys/kernel/mm/transparent_hugepage/enabled"), r"\[(\w+)\]")
    compiler = _find(plan.build_dir / "CMakeCache.txt", r"CMAKE_C_COMPILER:\w+=(.*)")
    packages = [each.package for each in plan.allocators] + [w.package for w in plan.workloads]
    versions = installed_versions(["libc6", *filter(None, packages)])
    return {
        "command": shlex.join(["bench/run", *sys.argv[1:]]),
        "runs": str(plan.runs) + (
            f", and {plan.real_runs} of each real program" if plan.real_runs != plan.runs else ""
        ),
        "date": datetime.date.today().isoformat(),
        "commit": _first_line("git", "-C", str(SOURCE_DIR), "describe", "--always", "--dirty"),
        **({BEFORE: plan.before} if plan.before else {}),
        "hardware": f"{processor} ({platform.machine()}), {len(os.sched_getaffinity(0))} cores,"
                    f" {memory_gib:.0f} GiB",
        "kernel": f"Linux {platform.release().split('-')[0]}, transparent huge pages: {huge_pages}",
        "compiler": f"{_first_line(compiler, '--version')}, {BUILD_TYPE}",
        "packages": ", ".join(f"{name} {version}" for name, version in versions.items()),
    }


def allocator_versions(plan: Plan) -> dict[str, str]:
    """By family. A library that the user adds has none."""
    packages = {family(each.name): each.package for each in plan.allocators if each.package}
    installed = installed_versions(list(packages.values())) if packages else {}
    return {
        BASELINE: platform.libc_ver()[1],
        OURS: _find(SOURCE_DIR / "CMakeLists.txt", r"project\(\w+ VERSION (\S+)"),
        **({BEFORE: plan.before} if plan.before else {}),
        **{
            each.name: each.library.resolve().name.partition(".so.")[2]
            for each in plan.allocators if each.name == MIMALLOC_3 and each.library
        },
        **{
            name: upstream_version(installed[package])
            for name, package in packages.items() if package in installed
        },
    }


def _find(file: Path, pattern: str) -> str:
    found = re.search(pattern, file.read_text()) if file.exists() else None
    return found[1] if found else "unknown"


def _first_line(*command: str) -> str:
    try:
        return subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL).split("\n")[0]
    except (OSError, subprocess.CalledProcessError):
        return "unknown"
