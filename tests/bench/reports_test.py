"""The figures reach the tables, the JSON and the chart."""

import json
import unittest
from xml.etree import ElementTree

from example_rows import cell, row
from harness.chart import to_svg
from harness.reports import to_json, to_markdown
from harness.results import Cell, Results, results_from_json
from harness.workloads import Group, Suite

RESULTS = Results(Suite.SPEED, {"hardware": "R&D board"}, [
    row("good", glibc=cell(2, 2, 2), mymalloc=cell(0.8, 1, 1.2), mimalloc=cell(4, 4, 4)),
    row("bad", glibc=2, mymalloc=1, mimalloc=Cell(failure="Aborted")),
], {"mimalloc": "9.1"})


class ReportsTest(unittest.TestCase):
    def test_table_shows_ratio_spread_and_best_rival(self) -> None:
        line = next(line for line in to_markdown(RESULTS).splitlines() if "good" in line)
        cells = [text.strip() for text in line.strip("|").split("|")]
        self.assertEqual(cells, ["good", "2000 ±0%", "0.50 ±10%", "2.00 ±0%", "0.25 of mimalloc"])

    def test_median_stands_beside_the_mean(self) -> None:
        rows = [row(str(seconds), Group.REAL, glibc=1, mymalloc=seconds) for seconds in (1, 2, 32)]
        results = Results(Suite.SPEED, RESULTS.environment, rows)
        self.assertIn("4.000 (2.00)", to_markdown(results))
        self.assertIn("4.00 (2.00)", to_svg(results))
        medians = json.loads(to_json(results))["median_ratios"]
        self.assertEqual(medians["seconds"]["all workloads"]["mymalloc"], 2)

    def test_failure_is_reported(self) -> None:
        self.assertIn("- bad under mimalloc: Aborted", to_markdown(RESULTS))

    def test_report_says_what_the_peaks_count(self) -> None:
        self.assertIn("Resident memory alone", to_markdown(RESULTS))
        for counts_stranded in (0, 1):
            watched = Cell(cell(1).samples, watched={"counts_stranded": counts_stranded})
            report = to_markdown(Results(Suite.SPEED, {}, [row("a", glibc=watched)]))
            self.assertEqual("NOT counted" in report, not counts_stranded)

    def test_json_loads_back(self) -> None:
        self.assertEqual(results_from_json(json.loads(to_json(RESULTS))), RESULTS)

    def test_chart_has_a_dot_for_each_ratio(self) -> None:
        dots = ElementTree.fromstring(to_svg(RESULTS)).findall("*[@class='dot']")
        cells_with_ratios, metrics, legend = 3, 2, 3
        self.assertEqual(len(dots), cells_with_ratios * metrics + legend)

    def test_rival_with_huge_pages_is_a_diamond_in_its_default_colour(self) -> None:
        rows = [row("a", **{"glibc": 2, "mimalloc": 1, "jemalloc": 1, "mimalloc-huge": 1})]
        chart = ElementTree.fromstring(to_svg(Results(Suite.SPEED, RESULTS.environment, rows)))
        _, default, huge, other = chart.findall("*[@class='dot']")[:4]
        self.assertEqual(huge.get("fill"), default.get("fill"))
        self.assertNotEqual(huge.get("fill"), other.get("fill"))
        self.assertNotEqual(huge.tag, default.tag)


if __name__ == "__main__":
    unittest.main()
