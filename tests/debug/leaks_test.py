"""The leak report, on the scenarios of programs/leaky.c."""

import re
import unittest

from running import FRAME, LEAKY, ProgramTest, leak_totals

# The bytes and blocks that each scenario loses.
LOSSES = {
    "plain": (300_000 + 5 * 40 + 3 * 100 + 512 + 7, 12),
    "stale_pointers": (11 + 22 + 500_000, 3),
    "threads": (55 + 77, 2),
    "main_ends_first": (33, 1),
    "unloaded_code": (48 + 96, 2),
}
CLEAN = ("running_threads", "libc_state", "odd_roots", "freed_at_exit")
MODES = ("LEAKS=fail", "LEAKS=fail DEBUG=1")


class Leaks(ProgramTest):
    def test_lost_blocks_fail_the_program_after_its_output_is_flushed(self):
        for mode in MODES:
            for scenario, loss in LOSSES.items():
                with self.subTest(mode=mode, scenario=scenario):
                    result = self.run_with(mode, LEAKY, scenario, status=23)
                    self.assertEqual(leak_totals(result.stderr), [loss], result.stderr)
                    self.assertEqual(result.stdout, f"{scenario}\n")

    def test_a_program_without_leaks_gets_no_report(self):
        for mode in MODES:
            for scenario in CLEAN:
                with self.subTest(mode=mode, scenario=scenario):
                    result = self.run_with(mode, LEAKY, scenario)
                    self.assertEqual((result.stdout, result.stderr), (f"{scenario}\n", ""))

    def test_the_callers_of_exit_still_hold_their_blocks_and_the_status_stays(self):
        result = self.run_with("LEAKS=fail", LEAKY, "exit_while_holding", status=5)
        self.assertEqual(result.stderr, "")

    def test_leaks_are_grouped_by_stack_with_the_largest_first(self):
        report = self.run_with("LEAKS=report", LEAKY, "plain").stderr
        groups = re.findall(r"leak of (\d+) bytes in (\d+) blocks?, .*\n    #0 ([a-z_]+)", report)
        self.assertEqual(groups, [
            ("300000", "1", "lose"), ("512", "1", "plain"), ("300", "3", "lose"),
            ("160", "4", "lose_a_ring"), ("40", "1", "lose_a_ring"), ("7", "1", "plain"),
            ("0", "1", "plain"),
        ])

    def test_the_stack_depth_is_an_option(self):
        report = self.run_with("LEAKS=report STACK_DEPTH=2", LEAKY, "plain").stderr
        self.assertEqual(len(FRAME.findall(report)), 2 * report.count("leak of"))

    def test_addr2line_finds_the_line_of_the_call(self):
        self.need("addr2line")
        _, module, offset = FRAME.findall(self.run_with("LEAKS=report", LEAKY, "plain").stderr)[0]
        place = self.run_plain("addr2line", "-e", module, offset).stdout
        source, line = place.split()[0].split(":")
        self.assertIn("block = malloc(size)", self.read(source).splitlines()[int(line) - 1])

    def test_frames_keep_their_module_after_it_is_unloaded_and_replaced(self):
        groups = self.run_with("LEAKS=report", LEAKY, "unloaded_code").stderr.split("leak of ")[1:]
        for group, size in zip(groups, (96, 48), strict=True):
            frames = FRAME.findall(group)
            self.assertEqual([frame[0] for frame in frames[:2]], ["plugin_run", "unloaded_code"])
            self.assertTrue(frames[0][1].endswith(f"plugin_{size}.so"), group)

    def test_a_forked_child_reports_its_own_leak(self):
        report = self.run_with("LEAKS=fail", LEAKY, "forked_child").stderr
        self.assertIn("leak of 44 bytes in 1 block", report)
        self.assertEqual(len(leak_totals(report)), 1)

    def test_the_totals_are_valgrinds(self):
        self.need("valgrind")
        for scenario in ("plain", "stale_pointers", "threads", "libc_state"):
            with self.subTest(scenario=scenario):
                summary = self.run_plain("valgrind", LEAKY, scenario).stderr.replace(",", "")
                self.assertIn("HEAP SUMMARY", summary)
                lost = re.findall(r"(?:definitely|indirectly) lost: (\d+) bytes in (\d+)", summary)
                theirs = tuple(sum(int(row[column]) for row in lost) for column in (0, 1))
                ours = leak_totals(self.run_with("LEAKS=report", LEAKY, scenario).stderr)
                self.assertEqual(ours or [(0, 0)], [theirs])


if __name__ == "__main__":
    unittest.main()
