"""Each target is missed by the results that should miss it, and by no others."""

import unittest

from example_rows import cell, row
from harness.results import Cell, Row
from harness.targets import judge
from harness.workloads import Group

WIN = row("win", glibc=10, mymalloc=1, mimalloc=5)


class TargetsTest(unittest.TestCase):
    def assert_only_miss(self, words: str, *rows: Row) -> None:
        missed = [verdict.target for verdict in judge(rows) if not verdict.met]
        self.assertEqual(len(missed), 1, missed)
        self.assertIn(words, missed[0])

    def test_clear_win_meets_all_six_targets(self) -> None:
        verdicts = judge([row("a", Group.REAL, glibc=10, mymalloc=4, mimalloc=5)])
        self.assertEqual([verdict.met for verdict in verdicts], [True] * 6)

    def test_large_buffers_alone_cannot_win(self) -> None:
        tie = row("tie", glibc=10, mymalloc=5, mimalloc=5)
        large = row("large", Group.LARGE_BUFFERS, glibc=10, mymalloc=1, mimalloc=9)
        self.assert_only_miss("without large buffers", tie, large)

    def test_real_programs_are_judged_alone(self) -> None:
        real = row("real", Group.REAL, glibc=10, mymalloc=5.1, mimalloc=5)
        self.assert_only_miss("real programs", WIN, real)

    def test_row_far_behind_a_rival_misses(self) -> None:
        self.assert_only_miss("1.25 times", WIN, row("a", glibc=10, mymalloc=6.5, mimalloc=5))

    def test_steady_loss_to_glibc_misses(self) -> None:
        steady = row("a", glibc=cell(10, 10, 10), mymalloc=cell(11, 11, 11), mimalloc=11)
        self.assert_only_miss("slower than glibc", WIN, steady)

    def test_loss_to_glibc_within_the_spread_is_noise(self) -> None:
        noisy = row("a", glibc=cell(8, 10, 12), mymalloc=cell(9, 11, 13), mimalloc=11)
        self.assertEqual([verdict.met for verdict in judge([WIN, noisy])], [True] * 5)

    def test_higher_peak_misses(self) -> None:
        self.assert_only_miss("peak", row("a", glibc=10, mymalloc=cell(1, peak=11), mimalloc=5))

    def test_failure_misses(self) -> None:
        broken = row("a", glibc=10, mymalloc=Cell(failure="Aborted"), mimalloc=5)
        self.assert_only_miss("runs correctly", WIN, broken)


if __name__ == "__main__":
    unittest.main()
