"""The allocators under comparison, and how a program is started under each."""

import sysconfig
from dataclasses import dataclass, field
from pathlib import Path

BASELINE = "glibc"
OURS = "mymalloc"

# The allocators that the targets are set against: name, library and Debian package.
_RIVAL_LIBRARIES = (
    ("mimalloc", "libmimalloc.so.2", "libmimalloc2.0"),
    ("jemalloc", "libjemalloc.so.2", "libjemalloc2"),
    ("tcmalloc", "libtcmalloc_minimal.so.4", "libtcmalloc-minimal4"),
)
RIVALS = tuple(name for name, _, _ in _RIVAL_LIBRARIES)
STANDARD_NAMES = (BASELINE, OURS, *RIVALS)


@dataclass(frozen=True)
class Allocator:
    """One column of the results."""

    name: str
    library: Path | None = None
    settings: dict[str, str] = field(default_factory=dict)
    launcher: tuple[str, ...] = ()
    package: str | None = None

    def environment(self) -> dict[str, str]:
        preload = {"LD_PRELOAD": str(self.library)} if self.library else {}
        return self.settings | preload

    def required_file(self) -> Path | None:
        return Path(self.launcher[0]) if self.launcher else self.library


# Without fair scheduling, a thread that waits by yielding starves the thread that it waits for.
VALGRIND = Allocator(
    "valgrind",
    launcher=("/usr/bin/valgrind", "--tool=memcheck", "--quiet", "--fair-sched=yes"),
    package="valgrind",
)


def our_library(build_dir: Path) -> Path:
    return build_dir / "libmymalloc.so"


def standard_allocators(build_dir: Path) -> list[Allocator]:
    libraries = Path("/usr/lib", sysconfig.get_config_var("MULTIARCH") or "")
    return [
        Allocator(BASELINE),
        Allocator(OURS, our_library(build_dir)),
        *(
            Allocator(name, libraries / library, package=package)
            for name, library, package in _RIVAL_LIBRARIES
        ),
    ]
