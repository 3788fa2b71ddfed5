"""In unoptimised C++, the standard library's frames do not hide the program's."""

import re
import signal
import unittest

from running import FRAME, ROOT, ProgramTest


class Depth(ProgramTest):
    @classmethod
    def setUpClass(cls):
        cls.nested = cls.build("c++", "-O0", ROOT / "tests/tools/debug/programs/nested.cpp")

    def stacks(self, options, *words, status=0):
        report = self.run_with(options, self.nested, *words, status=status).stderr
        return [[frame[0] for frame in FRAME.findall(part)] for part in report.split(" by:\n")[1:]]

    def test_every_leak_leads_back_to_main(self):
        stacks = self.stacks("LEAKS=report")
        self.assertGreater(max(map(len, stacks)), 30)
        for stack in stacks:
            self.assertIn(stack[stack.index("main") - 1], ("copy_table", "copy_tower"))

    def test_a_long_run_of_standard_frames_loses_its_middle(self):
        runs = [len(run) for stack in self.stacks("LEAKS=report") for run in re.findall(
            "s+", "".join("s" if re.match(r"_ZN?K?(S|9__gnu)", name) else "-" for name in stack))]
        self.assertEqual(max(runs), 32)

    def test_the_stacks_of_a_fault_reach_the_program_too(self):
        for mode, death in (("GUARD=all", signal.SIGSEGV), ("DEBUG=1", signal.SIGABRT)):
            allocated, freed, *_ = self.stacks(mode, "stale", status=-death)
            self.assertIn("read_stale_item", allocated)
            self.assertGreater(freed.index("read_stale_item"), 12)

    def test_a_depth_that_is_given_counts_every_frame(self):
        self.assertEqual(max(map(len, self.stacks("LEAKS=report STACK_DEPTH=12"))), 12)


if __name__ == "__main__":
    unittest.main()
