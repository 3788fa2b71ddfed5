"""The order of the runs, and the comparison of their output."""

import random
import unittest
from pathlib import Path

from example_rows import row
from harness.allocators import Allocator
from harness.results import PEAK, SECONDS, TOOK_TURNS, UNSEEN, Cell, Sample
from harness.runner import Run, RunFailed, Runner
from harness.schedule import (
    Method, abridged, compare_outputs, first_difference, measure_all, rounds,
)
from harness.workloads import Group, Suite, Workload


class FixedRunner(Runner):
    def run(self, workload: Workload, allocator: Allocator) -> Run:
        if allocator.name == "broken" and self.queue:
            raise RunFailed("Aborted")
        timed: Sample = {SECONDS: 2 if self.queue else 1, PEAK: 1}
        return Run({SECONDS: 9, PEAK: 1, UNSEEN: 2} if self.watches else timed, "")


WORKLOADS = [Workload("real", "", (), Group.REAL), Workload("synthetic", "", ())]


class ScheduleTest(unittest.TestCase):
    def test_each_round_runs_every_allocator_once_in_any_order(self) -> None:
        orders = {"".join(order) for _, order in rounds(["work"], "abc", [100], random.Random(1))}
        self.assertEqual(orders, {"abc", "acb", "bac", "bca", "cab", "cba"})

    def test_watched_run_adds_to_the_peaks_and_is_not_timed(self) -> None:
        method = Method(Suite.SPEED, watches=True)
        rows = measure_all(FixedRunner(Path(), 1), method, WORKLOADS, [Allocator("glibc")], [2, 1])
        real, synthetic = (each.cells["glibc"].samples for each in rows)
        self.assertEqual(real, [{SECONDS: 1, PEAK: 3}] * 2)
        self.assertEqual(synthetic, [{SECONDS: 1, PEAK: 1}])

    def test_real_programs_take_turns_and_one_that_fails_spoils_no_other(self) -> None:
        method = Method(Suite.SPEED, takes_turns=True)
        allocators = [Allocator("glibc"), Allocator("broken")]
        real, synthetic = measure_all(FixedRunner(Path(), 1), method, WORKLOADS, allocators, [2, 1])
        self.assertEqual(real.cells["glibc"].values(SECONDS), [2, 2])
        self.assertEqual(real.cells["broken"].failure, "Aborted")
        self.assertEqual(synthetic.cells["glibc"].values(SECONDS), [1])

    def test_a_run_in_turns_has_the_peak_of_the_whole_run(self) -> None:
        cell = Cell()
        cell.add({SECONDS: 9, PEAK: 10, UNSEEN: 2})
        cell.add({SECONDS: 1, PEAK: 7, TOOK_TURNS: 1})
        self.assertEqual((cell.values(SECONDS), cell.values(PEAK)), ([1], [12]))

    def test_workloads_alternate_until_each_has_had_its_runs(self) -> None:
        order = "".join(workload for workload, _ in rounds("xy", "ab", [2, 3], random.Random(1)))
        self.assertEqual(order, "xyxyy")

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
