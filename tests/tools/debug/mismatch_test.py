"""Blocks that are released in another way than they were allocated, and new in leak reports."""

import signal
import unittest

from running import FRAME, ROOT, ProgramTest, leak_totals

SOURCES = ROOT / "tests/tools/debug/programs"
MODES = "DEBUG=1", "GUARD=all", "DEBUG=1 GUARD=all"
ABORTED = -signal.SIGABRT
MISMATCH = "mismatched release"
MISTAKES = {
    ("new[]", "delete"): (f"operator delete(): {MISMATCH}", "so it needs operator delete[]\n"),
    ("new", "delete[]"): (f"operator delete[](): {MISMATCH}", "came from operator new,"),
    ("new", "free"): (f"free(): {MISMATCH}", "so it needs operator delete\n"),
    ("new[]", "realloc"): (f"realloc(): {MISMATCH}", "came from operator new[],"),
    ("malloc", "delete"): (f"operator delete(): {MISMATCH}", "so it needs free\n"),
    ("aligned", "delete"): (f"operator delete(): {MISMATCH}", "needs the aligned operator delete"),
    ("new", "aligned"): (f"operator delete(): {MISMATCH}", "came from operator new,"),
    ("new", "smaller"): ("operator delete(): wrong size", "gave its size as 32\n"),
    ("new[]", "smaller[]"): ("operator delete[](): wrong size", "gave its size as 32\n"),
    ("aligned", "wider"): ("operator delete(): wrong alignment", "gave its alignment as 128\n"),
}


class Mismatches(ProgramTest):
    @classmethod
    def setUpClass(cls):
        # At a fixed address, where a stub stands for operator new and is no operator itself.
        cls.program = cls.build("c++", "-std=c++17", "-fsized-deallocation", "-fno-pic", "-no-pie",
                                SOURCES / "mismatches.cpp")

    def plugin(self, *flags):
        return self.build("c++", "-O2", "-shared", "-fPIC", SOURCES / "trading.cpp", *flags)

    def test_each_mistake_is_reported_with_both_stacks(self):
        for mode in MODES:
            for ways, (title, detail) in MISTAKES.items():
                with self.subTest(mode=mode, ways=ways):
                    report = self.run_with(f"{mode} STACK_DEPTH=1", self.program, *ways,
                                           status=ABORTED).stderr
                    self.assertTrue(report.startswith(f"mymalloc: {title}: 0x"), report)
                    self.assertIn(detail, report)
                    self.assertEqual([frame[0] for frame in FRAME.findall(report)],
                                     ["make", "release"])

    def test_none_is_an_error_in_another_mode_or_with_the_check_off(self):
        for options in ("", "LEAKS=fail", *(f"{mode} MISMATCHES=ignore" for mode in MODES)):
            for ways in MISTAKES:
                self.assertEqual(self.run_with(options, self.program, *ways).stderr, "")

    def test_a_second_delete_is_an_error_in_every_mode(self):
        for options in ("", *MODES):
            report = self.run_with(options, self.program, "new", "twice", status=ABORTED).stderr
            self.assertIn("mymalloc: operator delete(): double free detected", report)

    def test_a_block_that_the_handler_made_room_for_is_still_from_new(self):
        self.run_with("DEBUG=1 LIMIT=48M", self.program, "handler", "delete[]")
        result = self.run_with("DEBUG=1 LIMIT=48M", self.program, "handler", "free", status=ABORTED)
        self.assertRegex(result.stderr, r"(?s)refused a block.*came from operator new\[\]")

    def test_operators_that_pass_ours_by_raise_no_alarm(self):
        (self.folder / "hidden").write_text("{ global: *_there; local: *; };")
        hiding = f"-Wl,--version-script={self.folder}/hidden"
        hidden, plain = self.plugin("-DOWN", hiding), self.plugin()
        for plugin in ([hidden], [self.plugin("-DOWN", "-Wl,-Bsymbolic", "-s")], [plain, "deep"],
                       [self.plugin("-static-libstdc++", hiding, "-s")]):
            for ways in (("plugin", "delete"), ("new", "plugin")):
                self.assertEqual(self.run_with("DEBUG=1", self.program, *ways, *plugin).stderr, "")
        self.run_with("DEBUG=1", self.program, "plugin", "unloaded", hidden)
        array = self.plugin("-DARRAY", "-fno-optimize-sibling-calls")
        self.run_with("DEBUG=1", self.program, "plugin", "unloaded[]", array, "deep")
        self.run_with("DEBUG=1", self.program, "plugin", "free", plain, status=ABORTED)

    def test_a_leak_begins_at_the_programs_frame_and_matches_its_operator(self):
        report = self.run_with("LEAKS=report", self.program, "new", "never").stderr
        self.assertEqual(FRAME.findall(report)[0][0], "make")
        for pattern, makers in {
            "operator new": {"new", "new[]", "aligned"}, "^_Znwm$": {"new", "new[]"},
            "operator new[]": {"new[]"}, "operator delete": set(),
        }.items():
            (self.folder / "file").write_text(f"leak:{pattern}\n")
            for maker in ("new", "new[]", "aligned", "malloc"):
                result = self.run_with("LEAKS=1 SUPPRESSIONS=file", self.program, maker, "never")
                self.assertEqual(leak_totals(result.stderr), [] if maker in makers else [(40, 1)],
                                 (pattern, maker))


if __name__ == "__main__":
    unittest.main()
