"""Builds the benchmark's programs and the library."""

import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from harness import BenchError

SOURCE_DIR = Path(__file__).resolve().parents[2]
DEFAULT_BUILD_DIR = SOURCE_DIR / "build-bench"

# The project's default, so that the library measured is the one that users get.
BUILD_TYPE = "RelWithDebInfo"


def build(build_dir: Path, targets: Sequence[str]) -> None:
    print(f"Building in {build_dir}", file=sys.stderr)
    _cmake(
        "-S", str(SOURCE_DIR), "-B", str(build_dir), f"-DCMAKE_BUILD_TYPE={BUILD_TYPE}",
        "-DMYMALLOC_BUILD_BENCH=ON", "-DMYMALLOC_BUILD_TESTS=OFF",
    )
    _cmake("--build", str(build_dir), "--parallel", str(os.cpu_count() or 1), "--target", *targets)


def _cmake(*arguments: str) -> None:
    finished = subprocess.run(["cmake", *arguments], capture_output=True, text=True, check=False)
    if finished.returncode != 0:
        raise BenchError(f"the build failed:\n{finished.stdout}{finished.stderr}")
