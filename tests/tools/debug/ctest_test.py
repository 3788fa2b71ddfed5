"""The recipe in docs/debugging.md checks every test of a project's ctest suite."""

import os
import re
import unittest

from running import LAUNCHER, ROOT, ProgramTest

JOB = r"""
#include <stdio.h>
#include <stdlib.h>
int main(int count, char **words)
{
    char *volatile block = malloc(10);
    block[words[1][0] == 'o' ? 10 : 0] = 1;
    puts("done");
    fflush(stdout);
    if (words[1][0] != 'l') {
        free(block);
    }
    block = NULL;
}
"""

# sort leaks, as many of the system's tools do.
SOUND_TESTS = """
add_test(plain "{job}" sound)
add_test(script bash -c "set -o pipefail; cd /; '{job}' sound | sort")
"""


class Recipe(ProgramTest):
    @classmethod
    def setUpClass(cls):
        page = (ROOT / "docs/debugging.md").read_text()
        cls.recipe = re.search(r"```sh\n([^`]* ctest [^`]*)```", page)[1]

    def setUp(self):
        super().setUp()
        self.need("ctest")
        (self.folder / "job.c").write_text(JOB)
        self.job = self.build("cc", self.folder / "job.c")
        (self.folder / "build").mkdir()

    def follow_recipe(self, tests=""):
        suite = (SOUND_TESTS + tests).format(job=self.job)
        (self.folder / "build/CTestTestfile.cmake").write_text(suite)
        return self.run_plain("sh", "-ec", self.recipe, status=None,
                              PATH=f"{LAUNCHER.parent}:{os.environ['PATH']}")

    def test_a_leak_or_an_overflow_fails_its_test_and_the_run(self):
        result = self.follow_recipe('add_test(leaks "{job}" leak)\nadd_test(spills "{job}" over)')
        self.assertNotEqual(result.returncode, 0)
        self.assertEqual(re.findall(r"^\s+\d+ - (\w+) ", result.stdout, re.M), ["leaks", "spills"])
        self.assertRegex(self.read("mymalloc.log"), r"(?s)leaked 10 bytes.*corrupted fence")

    def test_a_leak_that_ctest_overlooks_fails_the_run_and_the_next_starts_afresh(self):
        result = self.follow_recipe(
            'add_test(lax "{job}" leak)\n'
            "set_tests_properties(lax PROPERTIES PASS_REGULAR_EXPRESSION done)")
        self.assertIn("100% tests passed", result.stdout)
        self.assertNotEqual(result.returncode, 0)
        result = self.follow_recipe()
        self.assertEqual(result.returncode, 0, result.stdout)


if __name__ == "__main__":
    unittest.main()
