"""Made-up rows of results for the harness's tests."""

from harness.results import PEAK, SECONDS, Cell, Row
from harness.workloads import Group


def cell(*seconds: float, peak: float = 10.0) -> Cell:
    return Cell([{SECONDS: each, PEAK: peak} for each in seconds])


def row(name: str, group: Group = Group.SYNTHETIC, **cells: float | Cell) -> Row:
    """A number stands for a cell with one run of that many seconds."""
    filled = {key: each if isinstance(each, Cell) else cell(each) for key, each in cells.items()}
    return Row(name, "", group, filled)
