"""The rows of the four suites: speed, memory, scaling and pauses."""

import enum
from dataclasses import dataclass, field
from pathlib import Path

from harness.inputs import BACKUP_BLOCK_BYTES, BACKUPS, FORMULAS, REQUESTS, TEMPLATES

PROGRAMS = Path(__file__).resolve().parent.parent / "programs"
STARTUP = "startup"


class Suite(enum.StrEnum):
    SPEED = "speed"
    MEMORY = "memory"
    SCALING = "scaling"
    PAUSES = "pauses"


class Group(enum.StrEnum):
    """Which of the geometric means a workload counts towards."""

    SYNTHETIC = "synthetic"
    LARGE_BUFFERS = "large buffers"
    REAL = "real"


@dataclass(frozen=True)
class Workload:
    """A command. Its program is one of ours, in bin/, unless its path is absolute."""

    name: str
    description: str
    command: tuple[str, ...]
    group: Group = Group.SYNTHETIC
    settings: dict[str, str] = field(default_factory=dict)
    package: str | None = None
    package_file: str | None = None  # shows that the package is there, if the program does not
    threads: int = 1  # that work at once
    repeat_seconds: float = 0.0
    links_allocator: bool = False  # another than glibc's
    serves_redis: bool = False  # to the client in redis_load

    def required_file(self) -> Path:
        return Path(self.package_file or self.command[0])


def _own(name: str, description: str, *command: object, threads: int = 1) -> Workload:
    return Workload(name, description, tuple(map(str, command)), threads=threads)


def _buffers(
    name: str, description: str, kib: tuple[int, int], count: int, operations: int, writing: str,
    threads: int = 1,
) -> Workload:
    command = ("buffers", *map(str, (threads, *kib, count, operations)), writing)
    return Workload(f"buffers-{name}", description, command, Group.LARGE_BUFFERS, threads=threads)


def _small(order: str, working_set: str, operations: int, threads: int = 1) -> Workload:
    blocks = {"64k": 512, "8m": 65_536, "200m": 1_600_000}[working_set]
    name = f"small-{order}-{working_set}" + (f"-{threads}t" if threads > 1 else "")
    where = f"each of {threads} threads" if threads > 1 else "one thread"
    description = f"{blocks:,} live blocks of 8-511 bytes on {where}, freed in {order} order"
    return _own(name, description, "small", order, threads, blocks, operations, threads=threads)


def _real(program: str, description: str, *arguments: object, **settings: str) -> Workload:
    """A program from the Debian package of the same name."""
    command = (f"/usr/bin/{program}", *map(str, arguments))
    return Workload(program, description, command, Group.REAL, settings, package=program)


def _python(name: str, description: str, script: str, package: str, module: str) -> Workload:
    """A script that works on two threads, with a library from Debian."""
    return Workload(
        name, description, ("/usr/bin/python3", str(PROGRAMS / script)), Group.REAL,
        {"PYTHONHASHSEED": "1"}, package, f"/usr/lib/python3/dist-packages/{module}", threads=2,
    )


# Heaps of 50 to 500 MiB, and a second or more under glibc.
_LARGER_PROGRAMS = (
    # The driver compiles in its own process, so the witness sees the compiler itself.
    _real(
        "clang", "C++ templates, compiled and optimised",
        "-fintegrated-cc1", "-std=c++17", "-O1", "-S", "-o", "-", TEMPLATES,
    ),
    _real("ruby", "a catalog, built, copied and dropped in rounds", PROGRAMS / "catalog.rb"),
    _real(
        "gawk", "arrays of arrays, deleted in rounds and just before exit",
        "-f", PROGRAMS / "visits.awk",
    ),
    Workload(
        "redis", "a server, filled over a unix socket and flushed, in rounds and just before exit",
        (
            "/usr/bin/redis-server", "--port", "0", "--save", "", "--logfile", "/dev/stderr",
            "--loglevel", "warning", "--disable-thp", "no", "--jemalloc-bg-thread", "no",
            "--crash-log-enabled", "no",
        ),
        Group.REAL, package="redis-server", links_allocator=True, serves_redis=True,
    ),
    _python(
        "lxml-2t", "two threads parse, transform and drop XML trees, in rounds",
        "feeds.py", "python3-lxml", "lxml",
    ),
)

LARGE_BUFFER_PROGRAMS = (
    _python(
        "pandas-2t", "two threads join, filter, group and sort tables of about a million rows",
        "sales.py", "python3-pandas", "pandas",
    ),
    _python(
        "pillow-2t", "two threads retouch, caption and scale photographs of 2-8 megapixels",
        "photos.py", "python3-pil", "PIL",
    ),
    Workload(
        "xz-2t", "two threads compress 32 MiB of backups, at a fast preset with a 16 MiB window",
        (
            "/usr/bin/xz", "--threads=2", f"--lzma2=preset=1,dict={BACKUP_BLOCK_BYTES}",
            f"--block-size={BACKUP_BLOCK_BYTES}", "--stdout", BACKUPS,
        ),
        Group.REAL, package="xz-utils", threads=2,
    ),
)

# The counts make each of the other rows take about half a second under glibc.
_SPEED = (
    _small("stack", "64k", 20_000_000),
    _small("queue", "64k", 40_000_000),
    _small("random", "64k", 40_000_000),
    _small("random", "8m", 15_000_000),
    _small("stack", "200m", 1_500_000),
    _small("queue", "200m", 2_500_000),
    _small("random", "200m", 800_000),
    _small("stack", "64k", 15_000_000, threads=2),
    _small("random", "8m", 10_000_000, threads=2),
    _own("cpp-containers", "C++ maps, lists, vectors and shared pointers", "containers", 80),
    _own("cpp-strings", "C++ strings joined, split and copied", "strings", 400_000),
    _own(
        "medium-2t", "blocks of 1-32 KiB replaced at random on two threads",
        "medium", 2_500_000, threads=2,
    ),
    _own(
        "trading-2t", "two threads trade blocks of up to 16 KiB, some zeroed and some aligned",
        "trading", 500_000, threads=2,
    ),
    _own(
        "growth-2t", "two threads each build a heap of 200 MiB from blocks of 8-511 bytes",
        "growth", 2, 200, threads=2,
    ),
    _own(
        "producer-consumer", "one thread allocates, one frees",
        "producer_consumer", 1_200_000, threads=2,
    ),
    _own("server", "short-lived threads inherit each other's blocks", "server", 100, threads=4),
    _own("false-sharing", "two threads write to tiny blocks", "false_sharing", 400_000, threads=2),
    _own(
        "threads-16", "16 threads replace and trade blocks",
        "many_threads", 16, 10_000_000, threads=16,
    ),
    _own(
        "threads-64", "64 threads replace and trade blocks",
        "many_threads", 64, 8_000_000, threads=64,
    ),
    _own("realloc", "buffers grow side by side, some to 1 MiB", "realloc", 2_000_000),
    # Shorter, because jemalloc takes many times as long as glibc.
    _own("calloc", "zeroed blocks of 16 bytes to 512 KiB", "calloc", 30_000),
    _own("aligned", "blocks aligned to 32-4096 bytes", "aligned", 3_000_000),
    _buffers(
        "128k-1m", "64 buffers of 128 KiB-1 MiB, replaced at random and written in full",
        (128, 1024), 64, 10_000, "full",
    ),
    _buffers(
        "5m-25m", "8 buffers of 5-25 MiB, replaced at random and written in full",
        (5 * 1024, 25 * 1024), 8, 80, "full",
    ),
    _buffers(
        "5m-25m-zeros", "20 buffers of 5-25 MiB, replaced at random and filled with zeros",
        (5 * 1024, 25 * 1024), 20, 150, "zeros",
    ),
    _buffers(
        "5m-25m-churn",
        "20 buffers of 5-25 MiB, replaced 2,000 times; for brevity, a byte per 128 KiB is written",
        (5 * 1024, 25 * 1024), 20, 2_000, "sparse",
    ),
    # Shorter, because some allocators take many times as long as glibc.
    _buffers(
        "256k-2t", "two threads each take, barely write and free one buffer of 256 KiB",
        (256, 256), 1, 500_000, "sparse", threads=2,
    ),
    _buffers(
        "128k-4m-2t", "two threads each replace 16 buffers of 128 KiB-4 MiB, written in full",
        (128, 4 * 1024), 16, 1_500, "full", threads=2,
    ),
    Workload(STARTUP, "a trivial program, from fork to exit", ("startup",), repeat_seconds=0.3),
    _real(
        "python3", "records through JSON and into an index", PROGRAMS / "orders.py",
        PYTHONMALLOC="malloc", PYTHONHASHSEED="1",
    ),
    _real(
        "perl", "a hash of nested records, built and freed in rounds", PROGRAMS / "concordance.pl",
        PERL_HASH_SEED="1",
    ),
    _real("lua5.4", "trees, closures and strings", PROGRAMS / "expressions.lua"),
    _real(
        "sqlite3", "a table in memory, filled, rewritten and queried",
        "-bail", "-init", PROGRAMS / "events.sql", ":memory:", ".quit",
    ),
    _real("z3", "a series of bit-vector and scheduling problems", FORMULAS),
    _real("jq", "requests, reshaped and grouped", "-f", PROGRAMS / "requests.jq", REQUESTS),
    *_LARGER_PROGRAMS,
    *LARGE_BUFFER_PROGRAMS,
)

_MEMORY_SCENARIOS = {
    "burst": "190 MiB of small blocks; all but the last are freed, newest first",
    "burst-threads": "six threads each allocate and free 33 MiB of small blocks, and stay alive",
    "burst-shuffled": "180 MiB of small blocks; all but the last are freed, in random order",
    "burst-survivors": "205 MiB of blocks of 2-40 KiB; one in 50 survives",
    "size-shift": "137 MiB of small blocks; one in 40 survives; 114 MiB of larger blocks follow",
    "thread-takeover": "one thread frees 143 MiB and idles; another then allocates as much",
    "sparse-mapped": "100 buffers of 6 MiB, with 20 KiB of each written",
    "sparse-64k": "6,000 buffers of 64 KiB, with 512 bytes of each written",
    "dense-then-sparse": "full buffers come and go; 120 barely written ones of 5 MiB follow",
    "idle-threads": "48 threads work hard with blocks of up to 16 KiB, free them, and stay alive",
    "parked-threads": "300 threads work hard with blocks of up to 16 KiB, free them, and park",
    "long-server": "32 threads take turns at 4,000 requests, free each other's garbage, and renew"
                   " a cache of 60 MiB",
    "thread-churn": "3,000 threads come and go, six at a time, and leave one block each",
    "handoff": "three threads allocate blocks of up to 4 KiB, and three others free them",
    "rounds-small": "30 MiB of small blocks are allocated and freed 40 times",
    "rounds-buffers": "27 MiB of buffers of up to 2 MiB are allocated and freed 40 times",
}

_LIVE_BLOCKS = {
    "10k": 10_000,
    "100k": 100_000,
    "1m": 1_000_000,
    "2m": 2_000_000,
    "5m": 5_000_000,
    "10m": 10_000_000,
}


def _pauses(sizes: str, order: str, heap_mib: int, threads: int = 1) -> Workload:
    low, high = {"small": (32, 512), "medium": (1024, 16_384), "large": (32_768, 128_000)}[sizes]
    how = {"ordered": "oldest first", "groups": "in shuffled groups", "random": "in random order"}
    name = f"{sizes}-{order}-{heap_mib}m" + "-2t" * (threads > 1)
    description = f"{heap_mib:,} MiB of blocks of {low:,}-{high:,} bytes, freed {how[order]}"
    description += " while a second thread serves" * (threads > 1)
    return _own(name, description, "pauses", order, heap_mib, low, high, threads)


WORKLOADS = {
    Suite.SPEED: _SPEED,
    Suite.MEMORY: tuple(
        _own(name, description, "memory", name) for name, description in _MEMORY_SCENARIOS.items()
    ),
    Suite.SCALING: tuple(
        _own(f"{order}-{label}", f"{count:,} live blocks of 16-127 bytes", "scaling", order, count)
        for order in ("ordered", "random")
        for label, count in _LIVE_BLOCKS.items()
    ),
    Suite.PAUSES: (
        _pauses("small", "ordered", 256),
        _pauses("small", "groups", 1024),
        _pauses("small", "random", 1024),
        _pauses("medium", "random", 1024),
        _pauses("large", "random", 1024),
        _pauses("small", "groups", 1024, threads=2),
    ),
}
