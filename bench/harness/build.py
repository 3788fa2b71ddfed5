"""Builds the benchmark's programs and the library."""

import os
import shlex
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
    _build(SOURCE_DIR, build_dir, targets, "-DMYMALLOC_BUILD_BENCH=ON")


def commit_build_dir(build_dir: Path, commit: str) -> Path:
    return build_dir / "commits" / commit / "build"


def resolve_commit(revision: str) -> str:
    return _git("rev-parse", "--short", "--verify", f"{revision}^{{commit}}").strip()


def build_commit(build_dir: Path, commit: str) -> None:
    """Builds the library of another commit, from a copy that leaves the working tree alone."""
    folder = commit_build_dir(build_dir, commit)
    print(f"Building {commit} in {folder}", file=sys.stderr)
    source, archive = folder.with_name("source"), folder.with_name("source.tar")
    source.mkdir(parents=True, exist_ok=True)
    _git("archive", "--output", str(archive), commit)
    _run("tar", "--extract", "--file", str(archive), "--directory", str(source))
    _build(source, folder, ["mymalloc"])


def _build(source: Path, build_dir: Path, targets: Sequence[str], *options: str) -> None:
    _run(
        "cmake", "-S", str(source), "-B", str(build_dir), f"-DCMAKE_BUILD_TYPE={BUILD_TYPE}",
        "-DMYMALLOC_BUILD_TESTS=OFF", *options,
    )
    jobs = str(os.cpu_count() or 1)
    _run("cmake", "--build", str(build_dir), "--parallel", jobs, "--target", *targets)


def _git(*arguments: str) -> str:
    return _run("git", "-C", str(SOURCE_DIR), *arguments)


def _run(*command: str) -> str:
    finished = subprocess.run(command, capture_output=True, text=True, check=False)
    if finished.returncode != 0:
        raise BenchError(f"{shlex.join(command)} failed:\n{finished.stdout}{finished.stderr}")
    return finished.stdout
