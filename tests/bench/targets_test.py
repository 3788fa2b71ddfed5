"""Each target is missed by the results that should miss it, and by no others."""

import unittest

from example_rows import cell, row
from harness.results import Cell, Row
from harness.targets import judge
from harness.workloads import Group

WIN = row("win", glibc=10, mymalloc=1, mimalloc=5)
REAL_WIN = row("real win", Group.REAL, glibc=10, mymalloc=1, mimalloc=5)


def real(mymalloc: float | Cell) -> Row:
    return row("real", Group.REAL, glibc=10, mymalloc=mymalloc, mimalloc=5)


def synthetic(mymalloc: float | Cell) -> Row:
    return row("synthetic", glibc=10, mymalloc=mymalloc, mimalloc=5)


class TargetsTest(unittest.TestCase):
    def assert_only_miss(self, words: str, *rows: Row) -> None:
        missed = [verdict.target for verdict in judge(rows) if not verdict.met]
        self.assertEqual(len(missed), 1, missed)
        self.assertIn(words, missed[0])

    def assert_all_met(self, count: int, *rows: Row) -> None:
        self.assertEqual([verdict.met for verdict in judge(rows)], [True] * count)

    def test_clear_win_meets_all_seven_targets(self) -> None:
        self.assert_all_met(7, WIN, REAL_WIN)

    def test_results_just_inside_the_limits_meet_them(self) -> None:
        self.assert_all_met(7, WIN, real(mymalloc=cell(4.7, peak=10.4)))
        self.assert_all_met(7, WIN, REAL_WIN, real(mymalloc=5.7), synthetic(mymalloc=7.4))

    def test_real_programs_are_judged_alone(self) -> None:
        self.assert_only_miss("0.95 of the best rival's, real programs", WIN, real(mymalloc=4.8))

    def test_tie_over_all_workloads_misses(self) -> None:
        self.assert_only_miss("0.95 of the best rival's, all", synthetic(mymalloc=5))

    def test_real_program_behind_its_rival_misses(self) -> None:
        self.assert_only_miss("real program above 1.15", REAL_WIN, real(mymalloc=5.8))

    def test_synthetic_row_far_behind_its_rival_misses(self) -> None:
        self.assert_only_miss("other synthetic workload above 1.5", WIN, synthetic(mymalloc=7.6))

    def test_large_buffers_and_many_threads_have_a_tighter_limit(self) -> None:
        for name, group in (("a", Group.LARGE_BUFFERS), ("threads-64", Group.SYNTHETIC)):
            self.assert_all_met(4, WIN, row(name, group, glibc=10, mymalloc=6.4, mimalloc=5))
            behind = row(name, group, glibc=10, mymalloc=6.6, mimalloc=5)
            self.assert_only_miss("threads above 1.3", WIN, behind)

    def test_program_of_large_buffers_has_its_own_limits(self) -> None:
        def rows(mymalloc: Cell) -> list[Row]:
            xz = row("xz-2t", Group.REAL, glibc=10, mymalloc=mymalloc, mimalloc=5)
            return [REAL_WIN, REAL_WIN, xz]

        self.assert_all_met(7, *rows(cell(5.2, peak=10.4)))
        self.assert_only_miss("1.05 times its best rival", *rows(cell(5.3)))
        self.assert_only_miss("1.05 times glibc's peak", *rows(cell(5, peak=10.6)))

    def test_real_program_slower_than_the_earlier_build_misses(self) -> None:
        self.assert_all_met(3, row("a", Group.REAL, glibc=10, mymalloc=5, before=5))
        slower = row("a", Group.REAL, glibc=10, mymalloc=5.2, before=5)
        self.assert_only_miss("slower than before", slower)

    def test_steady_loss_to_glibc_misses(self) -> None:
        for group in Group:
            steady = row("a", group, glibc=cell(10, 10), mymalloc=cell(11, 11), mimalloc=11)
            self.assert_only_miss("slower than glibc", WIN, REAL_WIN, steady)

    def test_startup_may_lose_to_glibc(self) -> None:
        self.assert_all_met(3, WIN, row("startup", glibc=10, mymalloc=11, mimalloc=11))

    def test_loss_to_glibc_within_the_spread_is_noise(self) -> None:
        noisy = row("a", glibc=cell(8, 10, 12), mymalloc=cell(11, 11, 11), mimalloc=11)
        self.assert_all_met(3, WIN, noisy)

    def test_higher_peak_misses_in_real_programs_alone(self) -> None:
        self.assert_only_miss("peak", real(mymalloc=cell(1, peak=10.6)))
        self.assert_all_met(7, REAL_WIN, synthetic(mymalloc=cell(1, peak=20)))

    def test_failure_misses(self) -> None:
        broken = row("a", glibc=10, mymalloc=Cell(failure="Aborted"), mimalloc=5)
        self.assert_only_miss("runs correctly", WIN, broken)


if __name__ == "__main__":
    unittest.main()
