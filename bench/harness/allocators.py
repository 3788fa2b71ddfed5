"""The allocators under comparison, and how a program is started under each."""

import sysconfig
from dataclasses import dataclass, field, replace
from pathlib import Path

BASELINE = "glibc"
OURS = "mymalloc"
BEFORE = "before"  # an earlier build of ours
GLIBC_LIBRARY = "libc.so.6"

# The allocators that the targets are set against: name, library and Debian package.
_RIVAL_LIBRARIES = (
    ("mimalloc", "libmimalloc.so.2", "libmimalloc2.0"),
    ("jemalloc", "libjemalloc.so.2", "libjemalloc2"),
    ("tcmalloc", "libtcmalloc_minimal.so.4", "libtcmalloc-minimal4"),
)

# These run a second time, as further rivals, with the setting that makes them ask for huge pages.
_HUGE_PAGE_SETTINGS = {
    BASELINE: {"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"},
    "mimalloc": {"MIMALLOC_LARGE_OS_PAGES": "1"},
    "jemalloc": {"MALLOC_CONF": "thp:always"},
}

# The name of each such rival, and that of the same allocator with its default settings.
HUGE_PAGE_RIVALS = {f"{name}-huge": name for name in _HUGE_PAGE_SETTINGS}

# Debian 12 lacks this rival, so it runs only if its file is named. It asks for huge pages itself.
MIMALLOC_3 = "mimalloc3"

_PACKAGED_RIVALS = (*(name for name, _, _ in _RIVAL_LIBRARIES), *HUGE_PAGE_RIVALS)
RIVALS = (*_PACKAGED_RIVALS, MIMALLOC_3)
STANDARD_NAMES = (BASELINE, OURS, *_PACKAGED_RIVALS)


def family(name: str) -> str:
    """The name of the same allocator with its default settings."""
    return HUGE_PAGE_RIVALS.get(name, name)


def setting(huge_page_rival: str) -> str:
    settings = _HUGE_PAGE_SETTINGS[family(huge_page_rival)]
    return " ".join(f"{name}={value}" for name, value in settings.items())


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

    def uses_glibc_heap(self) -> bool:
        return self.library is None and not self.launcher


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
    defaults = [
        Allocator(BASELINE),
        Allocator(OURS, our_library(build_dir)),
        *(
            Allocator(name, libraries / library, package=package)
            for name, library, package in _RIVAL_LIBRARIES
        ),
    ]
    by_name = {allocator.name: allocator for allocator in defaults}
    return defaults + [
        replace(by_name[default], name=name, settings=_HUGE_PAGE_SETTINGS[default])
        for name, default in HUGE_PAGE_RIVALS.items()
    ]
