"""The speed suite as an SVG chart: bars that lead with real programs, and a dot for each result."""

import itertools
import math
from collections.abc import Iterator, Sequence
from html import escape

from harness.allocators import BASELINE, HUGE_PAGE_RIVALS, OURS, family
from harness.headline import averages, by_family
from harness.results import PEAK, SECONDS, Results, Row
from harness.summary import (
    REAL_PROGRAMS, SYNTHETIC, mean_ratio, median_ratio, ratio, real_first, subsets,
)
from harness.table import figure

# The background is transparent, so every colour is a middle tone that shows on white and on black.
INK = "#768390"
OUR_COLOUR = "#f0622b"
OTHER_COLOURS = ("#3d8fe0", "#2ea573", "#a675e0", "#c49a1a", "#db61a2", "#27a7b8")

WIDTH = 840
MARGIN = 12
BAR_PITCH = 22
DOT_PITCH = 20
NAME_WIDTH = 150
LEGEND_WIDTH = 200
FIGURE_WIDTH = 84

# The dot plots span these ratios on a logarithmic axis. A dot beyond them is hollow, at the edge.
TICKS = {SECONDS: (0.125, 0.25, 0.5, 1, 2, 4), PEAK: (0.5, 1, 2, 4, 8)}

# Rivals with huge pages lie this far below the middle of a row, and the other rivals as far above.
LANE_OFFSET = 4

Colours = dict[str, str]

# For each allocator, the length of its bar, if it has one, and the figure beside it.
Bars = dict[str, tuple[float | None, str]]


def to_svg(results: Results) -> str:
    colours = _colours(results.allocators)
    dots_top = 92 + BAR_PITCH * len(colours)
    height = dots_top + DOT_PITCH * len(results.rows) + 76
    caption = (
        f"Ratios to {BASELINE}; lower is better. Bars of real programs are geometric means, with"
        " medians in brackets. Diamonds are rivals set to ask for huge pages."
    )
    footnote = f"Hollow dots are off the scale. {results.environment['hardware']}."
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}"'
        f' viewBox="0 0 {WIDTH} {height}" font-family="Helvetica, Arial, sans-serif"'
        f' font-size="12" fill="{INK}" role="img">',
        f"<title>Time and peak memory of each allocator, as ratios to {BASELINE}</title>",
        *_legend(results, colours),
        *_bar_panels(results.rows, colours),
        *_dot_plots(real_first(results.rows), colours, dots_top),
        _text(MARGIN, height - 24, caption, 'font-size="11"'),
        _text(MARGIN, height - 10, footnote, 'font-size="11"'),
        "</svg>\n",
    ])


def _colours(allocators: Sequence[str]) -> Colours:
    """A rival with huge pages has the colour of its default self, and is listed after it."""
    of_family = {BASELINE: INK, OURS: OUR_COLOUR}
    others = dict.fromkeys(family(name) for name in allocators if family(name) not in of_family)
    of_family |= zip(others, itertools.cycle(OTHER_COLOURS))
    return {name: of_family[family(name)] for name in by_family(allocators)}


def _bar_top(index: int) -> float:
    return 38 + index * BAR_PITCH


def _bar_style(name: str) -> str:
    return f'fill="{OUR_COLOUR}" font-weight="bold"' if name == OURS else ""


def _legend(results: Results, colours: Colours) -> Iterator[str]:
    for index, (name, colour) in enumerate(colours.items()):
        label = results.versioned(name) + ", huge pages" * (name in HUGE_PAGE_RIVALS)
        yield _dot(MARGIN + 4, _bar_top(index) + 8, name, colour, filled=True)
        yield _text(MARGIN + 14, _bar_top(index) + 12, label, _bar_style(name))


def _panels(rows: Sequence[Row], names: Sequence[str]) -> Iterator[tuple[str, Bars]]:
    """The synthetic rows get a median, because a few of them differ many times over."""
    available = subsets(rows)
    if real := available.get(REAL_PROGRAMS):
        titles = {SECONDS: f"Time, {len(real)} real programs", PEAK: "Their peak memory"}
        for metric, title in titles.items():
            yield title, {
                name: (mean_ratio(real, metric, name), averages(real, metric, name))
                for name in names
            }
    if synthetic := available.get(SYNTHETIC):
        medians = {name: median_ratio(synthetic, SECONDS, name) for name in names}
        bars = {name: (median, figure(median, ".2f")) for name, median in medians.items()}
        yield f"Time, median of {len(synthetic)} synthetic", bars


def _bar_panels(rows: Sequence[Row], colours: Colours) -> Iterator[str]:
    panels = list(_panels(rows, list(colours)))
    width = (WIDTH - MARGIN - LEGEND_WIDTH) / len(panels)
    for index, (title, bars) in enumerate(panels):
        left = LEGEND_WIDTH + index * width
        yield _heading(left, 24, title)
        yield from _bars(bars, colours, left, width)


def _bars(bars: Bars, colours: Colours, left: float, width: float) -> Iterator[str]:
    scale = (width - FIGURE_WIDTH) / max(value or 1 for value, _ in bars.values())
    for index, (name, (value, label)) in enumerate(bars.items()):
        top, length = _bar_top(index), (value or 0) * scale
        yield (
            f'<rect x="{left:.1f}" y="{top}" width="{length:.1f}" height="16" rx="2"'
            f' fill="{colours[name]}"/>'
        )
        yield _text(left + length + 5, top + 12, label, _bar_style(name))


def _dot_plots(rows: Sequence[Row], colours: Colours, top: float) -> Iterator[str]:
    for index, row in enumerate(rows):
        y = top + index * DOT_PITCH
        if index % 2 == 0:
            yield (
                f'<rect x="{MARGIN - 4}" y="{y}" width="{WIDTH - 2 * MARGIN + 8}"'
                f' height="{DOT_PITCH}" opacity="0.1"/>'
            )
        yield _text(MARGIN, y + 14, row.name)

    gap = 44
    width = (WIDTH - NAME_WIDTH - 2 * MARGIN - gap - 10) / 2
    for index, (title, metric) in enumerate((("Time", SECONDS), ("Peak memory", PEAK))):
        left = MARGIN + NAME_WIDTH + index * (width + gap)
        yield _heading(left, top - 12, title)
        yield from _dot_plot(rows, metric, colours, left, top, width)


def _dot_plot(
    rows: Sequence[Row], metric: str, colours: Colours, left: float, top: float, width: float
) -> Iterator[str]:
    low, high = TICKS[metric][0], TICKS[metric][-1]
    bottom = top + DOT_PITCH * len(rows)

    def x_of(value: float) -> float:
        return left + width * math.log(min(max(value, low), high) / low, high / low)

    for tick in TICKS[metric]:
        opacity = 1 if tick == 1 else 0.25
        yield f'<path d="M{x_of(tick):.1f} {top}V{bottom}" stroke="{INK}" opacity="{opacity}"/>'
        label = BASELINE if tick == 1 else f"{tick:g}×"
        yield _text(x_of(tick), bottom + 16, label, 'text-anchor="middle"')

    # Ours is drawn last, so that no other dot hides it.
    names = sorted((name for name in colours if name != BASELINE), key=lambda name: name == OURS)
    for (index, row), name in itertools.product(enumerate(rows), names):
        if value := ratio(row, metric, name):
            y = top + (index + 0.5) * DOT_PITCH + _lane(name)
            yield _dot(x_of(value), y, name, colours[name], filled=low <= value <= high)


def _lane(name: str) -> float:
    if name == OURS:
        return 0
    return LANE_OFFSET if name in HUGE_PAGE_RIVALS else -LANE_OFFSET


def _dot(x: float, y: float, name: str, colour: str, filled: bool) -> str:
    paint = f'fill="{colour if filled else "none"}" stroke="{colour}"'
    if name in HUGE_PAGE_RIVALS:
        return f'<path class="dot" d="M{x:.1f} {y - 3.5:.1f}l3.5 3.5-3.5 3.5-3.5-3.5z" {paint}/>'
    radius = 4 if name == OURS else 2.8
    return f'<circle class="dot" cx="{x:.1f}" cy="{y:.1f}" r="{radius}" {paint}/>'


def _heading(x: float, y: float, content: str) -> str:
    return _text(x, y, content, 'font-size="14" font-weight="bold"')


def _text(x: float, y: float, content: str, style: str = "") -> str:
    attributes = f'x="{x:.1f}" y="{y:.1f}" {style}'.rstrip()
    return f"<text {attributes}>{escape(content)}</text>"
