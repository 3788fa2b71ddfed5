"""The README's table: real programs first, and each allocator at every setting that was raced."""

from collections.abc import Sequence

from harness.allocators import (
    BASELINE, HUGE_PAGE_RIVALS, MIMALLOC_3, OURS, RIVALS, family, setting,
)
from harness.results import PEAK, SECONDS, Results, Row
from harness.summary import REAL_PROGRAMS, SYNTHETIC, mean_ratio, median_ratio, subsets
from harness.table import figure, render_table

LEGEND = (
    f"Ratios to {BASELINE}; lower is better. For real programs they are geometric means, with"
    " medians in brackets."
)


def to_headline(results: Results) -> str:
    """Empty without a real program, since synthetic rows alone make no headline."""
    available = subsets(results.rows)
    real, synthetic = available.get(REAL_PROGRAMS), available.get(SYNTHETIC)
    if not real:
        return ""
    names = by_family([name for name in results.allocators if name in (BASELINE, OURS, *RIVALS)])
    header = ["allocator", "setting", f"time, {len(real)} real programs", "their peak memory"]
    lines = [
        [
            results.versioned(name), _setting(name, names, real),
            averages(real, SECONDS, name), averages(real, PEAK, name),
        ]
        for name in names
    ]
    if synthetic:
        header.append(f"time, median of {len(synthetic)} synthetic")
        for name, line in zip(names, lines):
            line.append(figure(median_ratio(synthetic, SECONDS, name), ".2f"))
    return f"{render_table(header, lines, text_columns=2)}\n\n{LEGEND}"


def by_family(names: Sequence[str]) -> list[str]:
    """Ours first, and each rival with huge pages right after its default self."""
    families = [OURS, *map(family, names)]
    return sorted(names, key=lambda name: families.index(family(name)))


def averages(rows: Sequence[Row], metric: str, name: str) -> str:
    mean = mean_ratio(rows, metric, name)
    return f"{mean:.2f} ({median_ratio(rows, metric, name):.2f})" if mean else "failed"


def _setting(name: str, names: Sequence[str], real: Sequence[Row]) -> str:
    """Huge pages do not suit every rival, so the results decide which setting is its fastest."""
    if name in (OURS, MIMALLOC_3):
        return "default, which asks for huge pages"
    text = f"`{setting(name)}`" if name in HUGE_PAGE_RIVALS else "default"
    times = {
        other: time for other in names
        if family(other) == family(name) and (time := mean_ratio(real, SECONDS, other))
    }
    is_fastest = len(times) > 1 and times.get(name) == min(times.values())
    return text + " (its fastest)" * is_fastest
