"""The order of the runs, and the comparison of their output."""

import random
import unittest
from pathlib import Path

from example_rows import row
from harness.allocators import Allocator
from harness.results import PEAK, SECONDS, UNSEEN, Cell
from harness.runner import Run, Runner
from harness.schedule import abridged, compare_outputs, first_difference, measure_all, turns
from harness.workloads import Group, Suite, Workload


class FixedRunner(Runner):
    def run(self, workload: Workload, allocator: Allocator) -> Run:
        return Run({SECONDS: 9, PEAK: 1, UNSEEN: 2} if self.watches else {SECONDS: 1, PEAK: 1}, "")


class ScheduleTest(unittest.TestCase):
    def test_each_round_runs_every_allocator_once_in_any_order(self) -> None:
        order = "".join(each for _, each in turns(["work"], "abc", [100], random.Random(1)))
        rounds = {order[start:start + 3] for start in range(0, 300, 3)}
        self.assertEqual(rounds, {"abc", "acb", "bac", "bca", "cab", "cba"})

    def test_watched_run_adds_to_the_peaks_and_is_not_timed(self) -> None:
        workloads = [Workload("real", "", (), Group.REAL), Workload("synthetic", "", ())]
        rows = measure_all(
            FixedRunner(Path(), 1), Suite.SPEED, workloads, [Allocator("glibc")], [2, 1], True
        )
        real, synthetic = (each.cells["glibc"].samples for each in rows)
        self.assertEqual(real, [{SECONDS: 1, PEAK: 3}] * 2)
        self.assertEqual(synthetic, [{SECONDS: 1, PEAK: 1}])

    def test_workloads_alternate_until_each_has_had_its_runs(self) -> None:
        order = "".join(workload for workload, _ in turns("xy", "ab", [2, 3], random.Random(1)))
        self.assertEqual(order, "xxyy" "xxyy" "yy")

    def test_difference_names_its_line(self) -> None:
        self.assertEqual(
            first_difference("a\nb\n", ["a\nc\n"]),
            "line 2 of the output is 'c', and 'b' under glibc",
        )

    def test_shorter_and_longer_outputs_differ(self) -> None:
        for output in ("", "a\n", "a\nb", "a\nb\nc\n"):
            self.assertIsNotNone(first_difference("a\nb\n", [output]), output)

    def test_long_outputs_are_kept_short_and_still_differ(self) -> None:
        first, second = (abridged("x" * 100_000 + end) for end in "ab")
        self.assertNotEqual(first, second)
        self.assertLess(len(first), 100)

    def test_one_wrong_run_fails_its_cell_alone(self) -> None:
        results = row("a", glibc=Cell(outputs=["1", "1"]), mymalloc=Cell(outputs=["1", "2"]))
        compare_outputs(results)
        self.assertIsNone(results.cells["glibc"].failure)
        self.assertIsNotNone(results.cells["mymalloc"].failure)

    def test_workload_that_varies_under_glibc_fails(self) -> None:
        results = row("a", glibc=Cell(outputs=["1", "2"]))
        compare_outputs(results)
        self.assertIsNotNone(results.cells["glibc"].failure)


if __name__ == "__main__":
    unittest.main()
