"""Medians, spreads, ratios and geometric means."""

import unittest

from example_rows import cell, row
from harness import summary
from harness.results import SECONDS, Cell
from harness.workloads import Group


class SummaryTest(unittest.TestCase):
    def test_one_outlier_moves_neither_median_nor_spread(self) -> None:
        runs = cell(9, 500, 10, 11, 8)
        self.assertEqual(runs.median(SECONDS), 10)
        self.assertEqual(summary.spread(runs.values(SECONDS)), 0.1)

    def test_one_run_has_no_spread(self) -> None:
        self.assertIsNone(summary.spread([3]))

    def test_drift_between_rounds_does_not_move_a_ratio(self) -> None:
        drifting = row("a", glibc=cell(10, 20, 40), mymalloc=cell(5, 30, 20))
        self.assertEqual(summary.ratio(drifting, SECONDS, "mymalloc"), 0.5)

    def test_mean_of_ratios_is_geometric(self) -> None:
        rows = [row("a", glibc=1, mymalloc=8), row("b", glibc=100, mymalloc=50)]
        self.assertAlmostEqual(summary.mean_ratio(rows, SECONDS, "mymalloc") or 0, 2)

    def test_failed_row_leaves_no_mean(self) -> None:
        rows = [row("a", glibc=1, mymalloc=1), row("b", glibc=1, mymalloc=Cell(failure="Aborted"))]
        self.assertIsNone(summary.mean_ratio(rows, SECONDS, "mymalloc"))

    def test_subsets_follow_groups(self) -> None:
        rows = [row("a"), row("b", Group.LARGE_BUFFERS), row("c", Group.REAL)]
        names = [[each.name for each in members] for members in summary.subsets(rows).values()]
        self.assertEqual(names, [["c"], ["a", "b"], ["a", "b", "c"], ["a", "c"]])

    def test_best_rival_overall_differs_from_best_of_each_row(self) -> None:
        rows = [
            row("a", mymalloc=2, mimalloc=1, jemalloc=4),
            row("b", mymalloc=2, mimalloc=16, jemalloc=1),
        ]
        value, rival = summary.against_best_rival(rows, SECONDS) or (0, "")
        self.assertEqual(rival, "jemalloc")
        self.assertAlmostEqual(value, 1)
        self.assertAlmostEqual(summary.against_best_of_each_row(rows, SECONDS) or 0, 2)

    def test_rival_with_huge_pages_can_be_the_best(self) -> None:
        rows = [row("a", **{"mymalloc": 2, "mimalloc": 4, "glibc-huge": 1})]
        self.assertEqual(summary.against_best_rival(rows, SECONDS), (2, "glibc-huge"))

    def test_added_library_is_no_rival(self) -> None:
        self.assertIsNone(summary.against_best_rival([row("a", mymalloc=2, before=1)], SECONDS))


if __name__ == "__main__":
    unittest.main()
