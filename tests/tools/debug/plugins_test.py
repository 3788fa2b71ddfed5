"""Plugins under the modes."""

import unittest

from running import FRAME, ROOT, ProgramTest

PROGRAMS = ROOT / "tests/tools/debug/programs"

THREAD_LOCALS = """
__thread char vector[16] __attribute__((aligned(16))) = {1};
__thread int odd_size;
int main(void) { char *volatile start = vector; return (long)start % 16 + odd_size; }
"""


class Plugins(ProgramTest):
    @classmethod
    def setUpClass(cls):
        cls.host = cls.build("cc", PROGRAMS / "host.c")
        cls.nested = cls.build("c++", "-O0", "-shared", "-fPIC", "-Wl,--build-id",
                               PROGRAMS / "nested.cpp")

    def test_standard_frames_do_not_hide_a_plugins_own(self):
        report = self.run_with("LEAKS=report", self.host, self.nested).stderr
        stacks = [[frame[0] for frame in FRAME.findall(part)] for part in report.split(" by:\n")]
        deep = [stack for stack in stacks if len(stack) > 30]
        self.assertTrue(deep)
        self.assertTrue(all("main" in stack for stack in deep))

    def test_no_file_is_opened_at_a_plugins_first_allocation(self):
        for mode in ("DEBUG=1", "PROFILE=/dev/null", "GUARD=all"):
            self.run_with(mode, self.host, self.nested, "sandboxed")

    def test_an_exact_guard_keeps_thread_local_variables_aligned(self):
        (self.folder / "plugin.c").write_text(THREAD_LOCALS)
        plugin = self.build("cc", "-shared", "-fPIC", self.folder / "plugin.c")
        self.run_with("GUARD=all GUARD_SIDE=exact", self.host, plugin)


if __name__ == "__main__":
    unittest.main()
