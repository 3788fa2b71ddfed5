"""The order of the runs, and the comparison of their output."""

import unittest

from example_rows import row
from harness.results import Cell
from harness.schedule import abridged, compare_outputs, first_difference, turns


class ScheduleTest(unittest.TestCase):
    def test_every_allocator_goes_first_in_turn(self) -> None:
        order = "".join(allocator for _, allocator in turns(["work"], "abc", runs=[3]))
        self.assertEqual(order, "abc" "bca" "cab")

    def test_workloads_alternate_until_each_has_had_its_runs(self) -> None:
        order = "".join(workload for workload, _ in turns("xy", "ab", runs=[2, 3]))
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
