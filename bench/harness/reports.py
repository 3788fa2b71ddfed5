"""Each suite's results as Markdown, and as JSON with the summary added."""

import dataclasses
import json
from collections.abc import Iterable, Iterator, Sequence

from harness.allocators import BASELINE, OURS
from harness.figures import figure_sections
from harness.headline import to_headline
from harness.results import COUNTS_STRANDED, PEAK, SECONDS, Results, Row
from harness.summary import (
    against_best_rival, geometric_mean, mean_ratio, median, median_ratio, ratio, ratios_by_round,
    ratios_to_best_rivals, real_first, spread, subsets,
)
from harness.table import figure, render_table
from harness.targets import judge
from harness.workloads import WORKLOADS, Suite


def to_markdown(results: Results) -> str:
    if results.suite is Suite.SPEED:
        sections = dict(_speed_sections(results))
    else:
        sections = dict(figure_sections(results))
    sections["Failures"] = _bullets(results.failures())
    sections["Environment"] = _bullets(f"{k}: {v}" for k, v in results.environment.items())
    return "\n".join(f"### {title}\n\n{body}\n" for title, body in sections.items() if body)


def to_json(results: Results) -> str:
    document = dataclasses.asdict(results)
    if results.suite is Suite.SPEED:
        for key, average in (("geometric_means", mean_ratio), ("median_ratios", median_ratio)):
            document[key] = {
                metric: {
                    subset: {name: average(rows, metric, name) for name in results.allocators}
                    for subset, rows in subsets(results.rows).items()
                }
                for metric in (SECONDS, PEAK)
            }
        document["targets"] = [dataclasses.asdict(verdict) for verdict in judge(results.rows)]
    return json.dumps(document, indent=1) + "\n"


def _speed_sections(results: Results) -> Iterator[tuple[str, str]]:
    yield "Headline", to_headline(results)
    legend = "Medians over the rounds; lower is better. ± is half their interquartile range."
    yield f"Time as a ratio to {BASELINE}", f"{legend}\n\n{_ratio_table(results, SECONDS)}"
    peaks = f"{_what_peaks_count(results.rows)}\n\n{_ratio_table(results, PEAK)}"
    yield f"Peak memory as a ratio to {BASELINE}", peaks

    verdicts = _bullets(
        f"{'met' if verdict.met else 'MISSED'}: {verdict.target} ({verdict.evidence})"
        for verdict in judge(results.rows)
    )
    measured, total = len(results.rows), len(WORKLOADS[Suite.SPEED])
    yield "Targets" + (f", on {measured} of {total} workloads" * (measured < total)), verdicts


def _what_peaks_count(rows: Sequence[Row]) -> str:
    watched = [cell.watched for row in rows for cell in row.cells.values() if cell.watched]
    if not watched:
        return "Resident memory alone."
    counted = "Resident memory, and for real programs and large buffers also page tables"
    if any(sample[COUNTS_STRANDED] for sample in watched):
        return f"{counted} and the unmapped parts of huge pages."
    return f"{counted}. The unmapped parts of huge pages are NOT counted; that takes root."


def _ratio_table(results: Results, metric: str) -> str:
    others = [name for name in results.allocators if name != BASELINE]
    unit, scale = ("ms", 1000) if metric == SECONDS else ("MiB", 1)
    header = ["workload", f"{BASELINE} {unit}", *others]
    lines = []
    for row in real_first(results.rows):
        absolute = row.cells[BASELINE].median(metric)
        digits = ".2f" if absolute and absolute * scale < 10 else ".0f"
        figures = {BASELINE: figure(absolute and absolute * scale, digits)}
        figures |= {name: figure(ratio(row, metric, name), ".2f") for name in others}
        lines.append([row.name, *(f + _spread(row, name, metric) for name, f in figures.items())])
    for subset, rows in subsets(results.rows).items():
        means = (_averages([ratio(row, metric, name) for row in rows]) for name in others)
        lines.append([f"**geometric mean (median), {subset}**", "", *means])

    if any(against_best_rival([row], metric) for row in results.rows):
        header.append(f"{OURS} / row's best rival")
        for line, comparison in zip(lines, _best_rival_column(results.rows, metric), strict=True):
            line.append(comparison)
    return render_table(header, lines)


def _best_rival_column(rows: Sequence[Row], metric: str) -> Iterator[str]:
    for row in real_first(rows):
        best = against_best_rival([row], metric)
        yield f"{best[0]:.2f} of {best[1]}" if best else "failed"
    for members in subsets(rows).values():
        yield _averages(ratios_to_best_rivals(members, metric))


def _averages(ratios: Sequence[float | None]) -> str:
    mean = geometric_mean(ratios)
    return "failed" if mean is None else f"{mean:.3f} ({median(ratios):.2f})"


def _spread(row: Row, allocator: str, metric: str) -> str:
    own = row.cells[allocator].values(metric)
    if metric == PEAK and row.cells[allocator].watched and len(set(own)) == 1:
        return ""  # all are the watched run's
    value = spread(own if allocator == BASELINE else ratios_by_round(row, metric, allocator))
    return "" if value is None else f" ±{value:.0%}"


def _bullets(items: Iterable[str]) -> str:
    return "\n".join(f"- {item}" for item in items)
