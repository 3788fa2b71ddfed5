"""Every lock that the meter reports gets a name, and the closing line follows from the table."""

import unittest

from harness import BenchError
from harness.lock_names import Lock, lock_at, parse_variables
from harness.saturation import Load, Use, median_loads, parse_meter, to_markdown

VARIABLES = parse_variables(
    "0000000000001000 0000000000000400 B arenas\t/a b/heap/arena.c:9\n"
    "0000000000002000 0000000000000400 b depots\t/a b/heap/depot.c:9\n"
    "0000000000003000 0000000000000010 b lock\t/a b/pages/space.c:14\n"
    "0000000000003010 0000000000000010 b growing\t/a b/pages/space.c:15\n"
    "0000000000003020 0000000000000010 b lock.0\t/a b/block.c:14\n"
    "0000000000003030 0000000000000010 b placeless\n"
    "                 U abort\n"
)
ARENAS, SPACE, BLOCK = Lock("arenas and pools", False), Lock("space.c", True), Lock("block.c", True)


def load(workload: str, lock: Lock, nanoseconds: float) -> Load:
    return Load(workload, lock, Use(1, nanoseconds), processor_nanoseconds=1e6)


class NamesTest(unittest.TestCase):
    def test_no_arena_or_pool_is_shared_not_even_the_first(self) -> None:
        self.assertEqual({lock_at(offset, VARIABLES) for offset in (0x1000, 0x13f0)}, {ARENAS})
        self.assertEqual(lock_at(0x2000, VARIABLES), Lock("depots", False))

    def test_lock_outside_the_library_is_shared(self) -> None:
        self.assertEqual(lock_at(None, VARIABLES), Lock("outside the library", True))

    def test_other_locks_are_shared_and_named_by_file(self) -> None:
        locks = [lock_at(offset, VARIABLES) for offset in (0x3000, 0x3010, 0x3020)]
        self.assertEqual(locks, [SPACE, Lock("space.c (growing)", True), BLOCK])

    def test_lock_of_unknown_origin_is_shared(self) -> None:
        self.assertEqual(lock_at(0x3030, VARIABLES), Lock("placeless", True))
        self.assertEqual(lock_at(0x1400, VARIABLES), Lock("offset 0x1400", True))


class SaturationTest(unittest.TestCase):
    def test_locks_of_one_name_add_up_less_the_cost_of_the_clock(self) -> None:
        output = f"clock 20\nlock {0x1000} 2 1000 6\nlock {0x1200} 1 500 1\n"
        self.assertEqual(parse_meter(output, VARIABLES), {ARENAS: Use(3, 1360)})

    def test_silent_meter_is_an_error(self) -> None:
        self.assertRaises(BenchError, parse_meter, "clock 20\n", VARIABLES)

    def test_medians_keep_a_lock_that_only_one_run_took(self) -> None:
        runs = [{SPACE: Use(1, 10)}, {SPACE: Use(1, 900), BLOCK: Use(1, 5)}, {SPACE: Use(1, 20)}]
        loads = median_loads("a", runs, 1e6)
        self.assertEqual(loads, [load("a", SPACE, 20), load("a", BLOCK, 5)])

    def test_closing_line_names_the_worst_shared_lock(self) -> None:
        loads = [load("a", ARENAS, 5e5), load("a", SPACE, 1e3), load("b", SPACE, 1e4)]
        report = to_markdown([*loads, load("b", BLOCK, 1)])
        self.assertIn("is space.c, at 100 cores on b.", report.splitlines()[-1])
        self.assertTrue(report.endswith("is met."))
        self.assertIn("1,000,000 cores", report)
        self.assertEqual([report.count(f"{name}: space.c") for name in "ab"], [1, 2])

    def test_lock_just_short_of_the_target_misses_it(self) -> None:
        self.assertTrue(to_markdown([load("a", SPACE, 1e6 / 63.9)]).endswith("MISSED."))


if __name__ == "__main__":
    unittest.main()
