"""The leak report, on the scenarios of programs/leaky.c."""

import re
import sys
import unittest

from running import FRAME, LAUNCHER, LEAKY, SUBJECT, ProgramTest, leak_totals

# The bytes and blocks that each scenario loses.
LOSSES = {
    "plain": (300_000 + 5 * 40 + 3 * 100 + 512 + 7, 12),
    "stale_pointers": (11 + 22 + 500_000, 3),
    "threads": (55 + 77, 2),
    "main_ends_first": (33, 1),
    "unloaded_code": (48 + 96, 2),
    "sandboxed_threads": (55 + 77, 2),
    "ended_threads": (1 + 2 + 4, 3),
    "empty_arrays": (8 + 40, 2),
}
CLEAN = (
    "running_threads", "libc_state", "odd_roots", "freed_at_exit", "interrupted_wait",
    "interrupted_write", "vector_register", "sandboxed_waits",
)
MODES = ("LEAKS=fail", "LEAKS=fail DEBUG=1", "LEAKS=fail GUARD=all")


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

    def test_blocks_that_start_between_two_words_are_scanned(self):
        mode = "LEAKS=fail GUARD=all GUARD_SIDE=exact"
        self.assertEqual(self.run_with(mode, LEAKY, "odd_sizes").stderr, "")
        report = self.run_with(mode, LEAKY, "plain", status=23).stderr
        self.assertEqual(leak_totals(report), [LOSSES["plain"]])

    def test_the_callers_of_exit_still_hold_their_blocks_and_the_status_stays(self):
        result = self.run_with("LEAKS=fail", LEAKY, "exit_while_holding", status=5)
        self.assertEqual(result.stderr, "")

    def test_leaks_are_grouped_by_stack_with_the_direct_and_then_the_largest_first(self):
        report = self.run_with("LEAKS=report", LEAKY, "plain").stderr
        groups = re.findall(r"leak of (\d+) bytes in (\d+) blocks?, .*\n    #0 ([a-z_]+)", report)
        self.assertEqual(groups, [
            ("300000", "1", "lose"), ("512", "1", "plain"), ("300", "3", "lose"),
            ("40", "1", "lose_a_ring"), ("7", "1", "plain"), ("0", "1", "plain"),
            ("160", "4", "lose_a_ring"),
        ])

    def test_a_ring_that_hangs_from_a_leak_is_indirect_and_the_summary_names_the_program(self):
        report = self.run_with("LEAKS=report", LEAKY, "tangle").stderr
        self.assertEqual(re.findall(r"^mymalloc: (?!process)(.*)", report, re.M), [
            "direct leaks, which nothing points to:", "leak of 17 bytes in 1 block, allocated by:",
            "indirect leaks, which only other leaks point to:",
            *["leak of 16 bytes in 1 block, allocated by:"] * 2,
            f"summary for {LEAKY.resolve()}: 17 bytes in 1 block direct, "
            "32 bytes in 2 blocks indirect",
        ])

    def test_the_groups_can_be_capped_and_the_totals_stay(self):
        for shown in (0, 2):
            report = self.run_with(f"LEAKS=fail LEAKS_SHOWN={shown}", LEAKY, "plain", status=23)
            self.assertEqual(report.stderr.count("leak of"), shown)
            self.assertIn(f"leaves out {7 - shown} groups\n", report.stderr)
            self.assertEqual(leak_totals(report.stderr), [LOSSES["plain"]])

    def test_a_damaged_heap_fails(self):
        result = self.run_with("LEAKS=fail", LEAKY, "damaged_header", status=23)
        self.assertEqual(result.stderr, "mymalloc: cannot look for leaks: the heap is damaged\n")
        self.run_with("LEAKS=report", LEAKY, "damaged_header")

    def test_a_program_that_has_used_up_its_descriptors_or_memory_is_still_scanned(self):
        for mode in ("LEAKS=fail", "LEAKS=fail DEBUG=1"):
            for scenario in ("no_descriptors", "no_address_space"):
                with self.subTest(mode=mode, scenario=scenario):
                    self.assertEqual(self.run_with(mode, LEAKY, scenario).stderr, "")
            report = self.run_with(mode, LEAKY, "loss_with_nothing_left", status=23).stderr
            self.assertEqual(leak_totals(report), [(66, 1)], report)
            self.assertIn("#0 lose ", report)

    def test_so_is_one_that_started_under_those_limits(self):
        script = 'ulimit -n 256; ulimit -d 98304; exec "$0" loss_with_nothing_left'
        report = self.run_with("LEAKS=fail", "sh", "-c", script, LEAKY, status=23).stderr
        self.assertEqual(leak_totals(report), [(66, 1)], report)

    def test_a_block_is_a_leak_even_if_there_was_no_memory_for_its_record(self):
        report = self.run_with("LEAKS=fail", LEAKY, "loss_without_records", status=23).stderr
        self.assertEqual(leak_totals(report), [(20 * 1100, 20)], report)

    def test_a_scan_that_cannot_run_fails_and_names_the_cause(self):
        causes = {"descriptors_out_of_reach": "/proc/self/maps: Too many open files",
                  "address_space_out_of_reach": "out of memory"}
        for scenario, cause in causes.items():
            for mode, status in (("LEAKS=fail", 23), ("LEAKS=report", 0)):
                result = self.run_with(mode, LEAKY, scenario, status=status)
                self.assertEqual(result.stderr, f"mymalloc: cannot look for leaks: {cause}\n")

    def test_a_small_block_costs_little_more_than_its_chunk_even_during_the_scan(self):
        def peak(*flags):
            script = ("import os, sys; pid = os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]); "
                      "print(os.wait4(pid, 0)[2].ru_maxrss * 1024)")
            result = self.run_plain(sys.executable, "-c", script, LAUNCHER, "--huge-pages=never",
                                    *flags, LEAKY, "half_of_a_million")
            return int(result.stdout.split()[-1]), leak_totals(result.stderr)

        plain, _ = peak()
        checked, totals = peak("--leaks")
        self.assertEqual(totals, [(500_000 * 16, 500_000)])
        self.assertLess(checked - plain, 1_000_000 * 16)

    def test_a_thread_on_a_tiny_stack_outlives_the_scan(self):
        self.need("gdb")
        if self.run_plain("gdb", "-nx", "-batch", "-ex=run", "true", status=None).returncode != 0:
            self.skipTest("ptrace is not allowed here")
        self.assertEqual(self.run_with("LEAKS=fail", LEAKY, "tiny_stack").stderr, "")

    def test_a_scan_loses_and_adds_no_signal_and_leaves_no_child(self):
        self.assertEqual(self.run_with("LEAKS=fail", SUBJECT, "scan_under_signals").stderr, "")

    def test_toplevel_spares_forked_and_started_children(self):
        options = "LEAKS=fail LEAKS_IN=TopLevel"
        self.assertEqual(self.run_with(options, LEAKY, "forked_child").stderr, "")
        for shell in ("sh", "bash"):
            script = '"$0" plain && "$0" tangle && exec "$0" main_ends_first'
            result = self.run_with(options, shell, "-c", script, LEAKY, status=23)
            self.assertEqual(leak_totals(result.stderr), [LOSSES["main_ends_first"]])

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
        self.assertIn("leak of 444444 bytes in 1 block", report)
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
