"""Runs one workload once under one allocator, through tools/measure.c."""

import json
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from harness import BenchError
from harness.allocators import Allocator
from harness.results import Sample
from harness.workloads import Workload

# Nothing is inherited, so a stray MYMALLOC_ or MALLOC_ variable cannot tilt the results.
CLEAN_ENVIRONMENT = {"PATH": "/usr/bin:/bin", "LC_ALL": "C"}


class RunFailed(BenchError):
    """The program crashed, timed out or reported an error."""


@dataclass(frozen=True)
class Run:
    sample: Sample
    output: str


@dataclass(frozen=True)
class Runner:
    folder: Path  # the build directory of bench/, which is also where programs work
    timeout: int

    def program(self, workload: Workload) -> str:
        return str(self.folder / "bin" / workload.command[0])

    def run(self, workload: Workload, allocator: Allocator) -> Run:
        return self.run_with(workload, allocator, allocator.environment())

    def run_with(self, workload: Workload, allocator: Allocator, settings: dict[str, str]) -> Run:
        """Like run, with other environment variables in place of the allocator's."""
        with tempfile.NamedTemporaryFile("r") as report:
            finished = subprocess.run(
                [
                    self.folder / "bin" / "measure", report.name,
                    str(workload.repeat_seconds), str(self.timeout),
                    *(f"{name}={value}" for name, value in (workload.settings | settings).items()),
                    "--", *allocator.launcher, self.program(workload), *workload.command[1:],
                ],
                cwd=self.folder, env=CLEAN_ENVIRONMENT, stdin=subprocess.DEVNULL,
                capture_output=True, text=True, errors="backslashreplace", check=False,
            )
            if finished.returncode != 0:
                last_words = " / ".join(finished.stderr.strip().splitlines()[-4:])
                raise RunFailed(last_words or f"exit status {finished.returncode}")
            return Run(json.load(report), finished.stdout)
