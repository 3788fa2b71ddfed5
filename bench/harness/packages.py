"""The Debian packages that a run needs: which are missing, and which versions are installed."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Sequence

from harness import BenchError
from harness.allocators import Allocator
from harness.workloads import Workload

BUILD_TOOLS = {"cmake": "cmake", "make": "make", "cc": "gcc", "c++": "g++"}


def ensure_packages(allocators: Sequence[Allocator], workloads: Sequence[Workload]) -> None:
    missing = _missing_packages(allocators, workloads)
    if missing and os.geteuid() == 0 and shutil.which("apt-get"):
        print(f"Installing missing Debian packages: {' '.join(missing)}", file=sys.stderr)
        for action in (["update"], ["install", "--yes", "--no-install-recommends", *missing]):
            subprocess.run(["apt-get", "--quiet", *action], stdout=sys.stderr, check=False)
        missing = _missing_packages(allocators, workloads)
    if missing:
        raise BenchError(f"packages are missing; run: sudo apt-get install {' '.join(missing)}")


def installed_versions(packages: Sequence[str]) -> dict[str, str]:
    """Leaves out the packages that dpkg does not know."""
    if not shutil.which("dpkg-query"):
        return {}
    query = ["dpkg-query", "--show", "--showformat=${Package}=${Version}\n", *packages]
    lines = subprocess.run(query, capture_output=True, text=True, check=False).stdout.splitlines()
    return {name: version for name, _, version in (line.partition("=") for line in lines)}


def upstream_version(debian_version: str) -> str:
    """Drops the epoch, the mark of a repacked source and Debian's revision."""
    return re.sub(r"^\d+:|[-+].*", "", debian_version)


def _missing_packages(allocators: Sequence[Allocator], workloads: Sequence[Workload]) -> list[str]:
    files = [(allocator.package, allocator.required_file()) for allocator in allocators]
    files += [(workload.package, workload.required_file()) for workload in workloads]
    return [
        *(package for tool, package in BUILD_TOOLS.items() if not shutil.which(tool)),
        *(package for package, file in files if package and file and not file.exists()),
    ]
