"""Runs one workload once under one allocator, or under several in turns: tools/measure.c."""

import json
import subprocess
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

from harness import BenchError, redis_load
from harness.allocators import GLIBC_LIBRARY, Allocator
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


def settings_for(workload: Workload, allocator: Allocator) -> dict[str, str]:
    """Even glibc's malloc has to be preloaded where the program links another."""
    fallback = {"LD_PRELOAD": GLIBC_LIBRARY} if workload.links_allocator else {}
    return fallback | allocator.environment()


@dataclass(frozen=True)
class Runner:
    folder: Path  # the build directory of bench/, which is also where programs work
    timeout: int
    watches: bool = False  # for memory outside the resident set, at the cost of the time
    queue: Path | None = None  # a file by which runs at the same time take turns

    def program(self, workload: Workload) -> str:
        return str(self.folder / "bin" / workload.command[0])

    def run(self, workload: Workload, allocator: Allocator) -> Run:
        return self.run_with(workload, allocator, settings_for(workload, allocator))

    def attempt(self, workload: Workload, allocator: Allocator) -> Run | RunFailed:
        try:
            return self.run(workload, allocator)
        except RunFailed as failure:
            return failure

    def race(self, workload: Workload, allocators: Sequence[Allocator]) -> list[Run | RunFailed]:
        """Starts a run under each allocator at once. They take turns: see tools/turns.h."""
        if workload.serves_redis:
            redis_load.commands()
        with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(len(allocators)) as pool:
            timeout = self.timeout * len(allocators)
            racer = replace(self, timeout=timeout, queue=Path(scratch, "queue"))
            return list(pool.map(lambda allocator: racer.attempt(workload, allocator), allocators))

    def run_with(self, workload: Workload, allocator: Allocator, settings: dict[str, str]) -> Run:
        """Like run, with other environment variables in place of the allocator's."""
        with tempfile.TemporaryDirectory() as scratch:
            report = Path(scratch, "report.json")
            command = [
                str(self.folder / "bin" / "measure"), str(report),
                str(workload.repeat_seconds), str(self.timeout),
                "watched" if self.watches else str(self.queue or "timed"),
                *(f"{name}={value}" for name, value in (workload.settings | settings).items()),
                "--", *allocator.launcher, self.program(workload), *workload.command[1:],
            ]
            if workload.serves_redis:
                output = self._serve(command, Path(scratch, "redis.sock"))
            else:
                output = _finish(self._start(command))
            return Run(json.loads(report.read_text()), output)

    def _start(self, command: list[str]) -> subprocess.Popen[str]:
        return subprocess.Popen(
            command, cwd=self.folder, env=CLEAN_ENVIRONMENT, stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, errors="backslashreplace",
        )

    def _serve(self, command: list[str], address: Path) -> str:
        redis_load.commands()  # They are made once, and not while a server's time runs.
        server = self._start([*command, "--unixsocket", str(address)])
        try:
            replies = redis_load.drive(address, lambda: server.poll() is None, self.timeout)
        except OSError as error:
            server.kill()
            raise RunFailed(f"{error} / {_last_words(server.communicate()[1])}") from error
        return _finish(server) + replies


def _finish(process: subprocess.Popen[str]) -> str:
    output, errors = process.communicate()
    if process.returncode != 0:
        raise RunFailed(_last_words(errors) or f"exit status {process.returncode}")
    return output


def _last_words(errors: str) -> str:
    return " / ".join(errors.strip().splitlines()[-4:])
