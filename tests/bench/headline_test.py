"""The README's table and the chart lead with real programs, and name versions and settings."""

import unittest

from example_rows import cell, row
from harness.chart import to_svg
from harness.headline import to_headline
from harness.packages import upstream_version
from harness.results import Cell, Results, Row
from harness.workloads import Group, Suite

NAMES = ("glibc", "mymalloc", "mimalloc", "jemalloc", "mimalloc-huge", "jemalloc-huge", "before")


def timed(group: Group, *cells: float | Cell) -> Row:
    return row(group, group, **dict(zip(NAMES, cells, strict=True)))


def results(*rows: Row) -> Results:
    return Results(Suite.SPEED, {"hardware": "a board"}, list(rows), {"mimalloc": "9.1"})


def table(*rows: Row) -> list[list[str]]:
    lines = [line for line in to_headline(results(*rows)).splitlines()[2:] if "|" in line]
    return [[text.strip() for text in line.strip("|").split("|")] for line in lines]


REAL = timed(Group.REAL, 10, 8, 9, 7, cell(6, peak=15), 8, 8)
SYNTHETIC = timed(Group.SYNTHETIC, 10, 5, 5, 5, 5, 5, 5)


class HeadlineTest(unittest.TestCase):
    def test_rival_shows_its_version_at_both_settings(self) -> None:
        self.assertEqual(table(REAL)[2:4], [
            ["mimalloc 9.1", "default", "0.90 (0.90)", "1.00 (1.00)"],
            ["mimalloc 9.1", "`MIMALLOC_LARGE_OS_PAGES=1` (its fastest)", "0.60 (0.60)",
             "1.50 (1.50)"],
        ])

    def test_default_setting_can_be_the_fastest(self) -> None:
        settings = [line[1] for line in table(REAL) if line[0] == "jemalloc"]
        self.assertEqual(settings, ["default (its fastest)", "`MALLOC_CONF=thp:always`"])

    def test_ours_leads_and_an_added_library_stays_out(self) -> None:
        names = [line[0] for line in table(REAL)]
        self.assertEqual(names[0], "mymalloc")
        self.assertNotIn("before", names)

    def test_synthetic_outlier_moves_no_figure(self) -> None:
        outlier = timed(Group.SYNTHETIC, 10, 0.01, 500, 5, 5, 5, 5)
        self.assertEqual(table(REAL, SYNTHETIC, SYNTHETIC, outlier), table(REAL, SYNTHETIC))

    def test_synthetic_rows_alone_make_no_headline(self) -> None:
        self.assertEqual(to_headline(results(SYNTHETIC)), "")

    def test_chart_leads_with_real_programs_and_names_versions(self) -> None:
        chart = to_svg(results(SYNTHETIC, REAL))
        self.assertLess(chart.index("1 real programs"), chart.index("1 synthetic"))
        self.assertLess(chart.index(">real<"), chart.index(">synthetic<"))
        self.assertIn(">mimalloc 9.1<", chart)
        self.assertIn(">mimalloc 9.1, huge pages<", chart)

    def test_version_is_the_upstream_one(self) -> None:
        for debian in ("2.0.9+ds-2", "1:2.0.9-1", "2.0.9"):
            self.assertEqual(upstream_version(debian), "2.0.9")


if __name__ == "__main__":
    unittest.main()
