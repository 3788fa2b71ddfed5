"""Guard pages and crashes in whole processes, on the scenarios of programs/guarded.c."""

import signal
import unittest

from running import GUARDED, LIBRARY, ProgramTest

SKIPPED = 77
AFTER_FREE = r"\Amymalloc: read after free: .*\n  at offset 0 of the block of 100 bytes"


class Scenarios(ProgramTest):
    def play(self, options, *words, status=-signal.SIGSEGV, **variables):
        result = self.run_with(options, GUARDED, *words, status=None, **variables)
        if result.returncode == SKIPPED:
            self.skipTest("the system does not allow this scenario")
        self.assertEqual(result.returncode, status, result.stderr)
        return result


class GuardPages(Scenarios):
    def test_markers_take_next_to_no_areas(self):
        result = self.play("GUARD=all", "many_blocks")
        self.assertRegex(result.stderr, AFTER_FREE)
        has_markers, areas = map(int, result.stdout.split())
        self.assertEqual(areas < 200, bool(has_markers), areas)

    def test_without_markers_protection_serves(self):
        result = self.play("GUARD=all", "many_blocks", "without_markers")
        self.assertRegex(result.stderr, AFTER_FREE)
        self.assertGreater(int(result.stdout.split()[1]), 6000)

    def test_samples_keep_to_their_bounds_in_silence(self):
        result = self.play("GUARD=16", "churn_and_keep", status=0)
        guarded, pages = map(int, result.stdout.split())
        self.assertEqual(result.stderr, "")
        self.assertIn(guarded, range(4000, 4097))
        self.assertLess(pages, 100_000)

    def test_under_a_limit_on_address_space_the_program_keeps_half(self):
        result = self.run_plain(
            "sh", "-c", 'ulimit -v 100000; LD_PRELOAD="$0" MYMALLOC_GUARD=all exec "$@"', LIBRARY,
            GUARDED, "churn_and_keep")
        self.assertEqual(result.stderr, "mymalloc: some blocks go unguarded: they would take too "
                                        "much address space\n")

    def test_blocks_from_before_and_after_mlockall_are_guarded(self):
        self.assertRegex(self.play("GUARD=all", "locked", EARLY="1").stderr, AFTER_FREE)
        self.assertRegex(self.play("GUARD=all", "locked").stderr, AFTER_FREE)

    def test_a_forked_child_inherits_the_guards(self):
        self.assertRegex(self.play("GUARD=all", "forked", status=signal.SIGSEGV).stderr, AFTER_FREE)

    def test_a_later_handler_on_a_small_stack_gets_only_its_own_faults(self):
        for options in ("GUARD=all", "GUARD=2 DEBUG=1"):
            result = self.play(options, "own_handler")
            self.assertEqual(result.stdout, "handled\n")
            self.assertRegex(result.stderr, AFTER_FREE + r"(?s:.*)accessed by:\n    #0 read_after")

    def test_the_report_goes_to_the_log(self):
        self.assertEqual(self.play("GUARD=all LOG=log", "read_after_free").stderr, "")
        self.assertRegex(self.read("log"), AFTER_FREE)


class Crashes(Scenarios):
    def test_a_pointer_read_from_a_freed_block_is_traced_to_it(self):
        self.assertRegex(
            self.play("DEBUG=1", "follow_freed_link").stderr,
            r"(?s)\Amymalloc: crash by SIGSEGV.*caused by:\n    #0 follow_freed_link.*"
            r"perhaps the cause: a pointer to a freed block.* of 32 bytes.*freed by")

    def test_a_call_of_what_is_no_code_names_the_caller(self):
        self.assertIn("caused by:\n    #0 call_null", self.play("DEBUG=1", "call_null").stderr)

    def test_the_main_threads_stack_may_have_overflowed(self):
        self.assertIn("    #11 recurse", self.play("DEBUG=1", "overflow_the_stack").stderr)

    def test_without_the_debug_mode_a_foreign_crash_gets_no_word(self):
        self.assertEqual(self.play("GUARD=all", "call_null").stderr, "")


if __name__ == "__main__":
    unittest.main()
