"""Gives every run the same start: free memory that the machine has used a moment ago.

The host of a virtual machine may take back memory that lay free for a second or two. A huge page
from there costs thirty times as much as another, so a run would pay for what ran before it.
"""

import mmap

from harness.results import PEAK, Row

MIB = 1 << 20

# Enough for most workloads, before any run has shown what one needs.
FIRST_GUESS_MIB = 256

# The kernel does not hand out exactly the memory that was freed last.
MARGIN = 1.5


def bytes_to_warm(row: Row) -> int:
    samples = [each for cell in row.cells.values() for each in (cell.watched, *cell.samples)]
    peaks = [sample[PEAK] for sample in samples if sample]
    return int(MARGIN * max(peaks, default=FIRST_GUESS_MIB) * MIB)


def warm(size: int) -> None:
    """Touches that many bytes, in huge pages if the kernel has them, and frees them."""
    pages = 1 + size // mmap.PAGESIZE
    with mmap.mmap(-1, pages * mmap.PAGESIZE, flags=mmap.MAP_PRIVATE) as memory:
        try:
            memory.madvise(mmap.MADV_HUGEPAGE)
        except OSError:
            pass  # Then small pages are all that a run can get too.
        memory[::mmap.PAGESIZE] = bytes(pages)
