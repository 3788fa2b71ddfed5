"""Real programs give the same output in every mode, and raise no false alarm."""

import json
import os
import re
import sys
import unittest

from running import GUARDED, LAUNCHER, LIBRARY, ROOT, SUBJECT, ProgramTest, leak_totals

MODES = (
    "STATS=json", "DEBUG=1 VALIDATE_EVERY=100000", "LEAKS=report", "PROFILE=profile", "TRACE=trace",
    "DEBUG=1 LEAKS=report PROFILE=profile", "GUARD=all",
    "GUARD=16K GUARD_SIDE=before DEBUG=1 LEAKS=report PROFILE=profile",
)

PYTHON = """
import concurrent.futures, json, subprocess, zlib
def work(n):
    return zlib.crc32(json.dumps({str(i): [i] * (i % 17) for i in range(n * 500)}).encode())
with concurrent.futures.ThreadPoolExecutor(3) as pool:
    print(list(pool.map(work, range(6))), subprocess.check_output(["echo", "forked"]))
"""

CXX = """
#include <utility>
template <int n> std::pair<int, long> sum() { return {n, sum<n - 1>().second + n}; }
template <> std::pair<int, long> sum<0>() { return {}; }
long answer() { return sum<50>().second; }
"""


class Programs(ProgramTest):
    def assert_unchanged(self, *command, really_leaks=False, **variables):
        self.need(command[0])
        expected = self.run_plain(*command, **variables)
        self.assertNotEqual(expected.stdout, "")
        for mode in MODES:
            with self.subTest(mode=mode):
                (self.folder / "log").unlink(missing_ok=True)
                actual = self.run_with(f"{mode} LOG=log", *command, **variables)
                self.assertEqual((actual.stdout, actual.stderr), (expected.stdout, expected.stderr))
                log = re.sub(r".* half of vm.max_map_count\n", "", self.read("log"))
                if "STATS" in mode:
                    self.assertGreater(json.loads(log.splitlines()[-1])["live_blocks"], 0)
                elif "LEAKS" in mode and really_leaks:
                    self.assertNotEqual(leak_totals(log), [])
                else:
                    self.assertEqual(log, "")

    def test_python(self):
        self.assert_unchanged(sys.executable, "-I", "-S", "-c", PYTHON)

    def test_git(self):
        self.need("git")
        self.run_plain("cp", "-r", ROOT / "src", "src")
        self.run_plain("git", "init", "-q")
        self.run_plain("git", "add", "src")
        self.assert_unchanged("git", "grep", "--cached", "--threads=3", "-c", "chunk")

    def test_gxx(self):
        (self.folder / "sum.cpp").write_text(CXX)
        self.assert_unchanged("g++", "-O1", "-S", "-o", "-", "sum.cpp", really_leaks=True)

    def test_threads_with_small_stacks(self):
        self.assert_unchanged(SUBJECT, "threaded")


class Callers(ProgramTest):
    def test_the_header_serves_c99_and_cxx(self):
        (self.folder / "user.c").write_text(
            "#include <mymalloc.h>\n"
            "int main(void) { return mymalloc_validate() + mymalloc_classify(0); }\n"
        )
        for compiler, language, standard in (("gcc", "c", "c99"), ("g++", "c++", "c++98")):
            with self.subTest(language=language):
                self.need(compiler)
                self.run_plain(
                    compiler, f"-std={standard}", "-pedantic-errors", f"-I{ROOT}/include",
                    "-x", language, "user.c", "-x", "none", LIBRARY,
                )
                self.run_with("", "./a.out")

    def test_gdb_can_make_the_calls(self):
        result = self.debug(
            [SUBJECT, "child"], "set breakpoint pending on", "break exit", "run",
            "call (void)show_alloc_mem()", "print (int)mymalloc_validate()",
            "print (int)mymalloc_classify(sink) == 6")
        self.assertRegex(result.stdout, r" : 33554432 octets\nTotal : .*\n\$1 = 0\n\$2 = 1\n")

    def debug(self, program, *steps):
        self.need("gdb")
        result = self.run_plain(
            "gdb", "-nx", "-batch", *(f"-ex={step}" for step in steps), "--args", *program,
            status=None, PATH=f"{LAUNCHER.parent}:{os.environ['PATH']}")
        if "ptrace" in result.stderr or "extended state" in result.stderr:
            self.skipTest(f"gdb cannot call functions here: {result.stderr}")
        return result

    def test_the_gdb_recipe_finds_the_fault_that_was_reported(self):
        steps = re.findall(r"^\(gdb\) (.*)", (ROOT / "docs/installing.md").read_text(), re.M)
        result = self.debug([SUBJECT, "overflow_and_free"], *steps)
        self.assertEqual(re.findall(r"^mymalloc: (.*): 0x", result.stderr, re.M),
                         ["free(): corrupted fence", "mymalloc_validate(): corrupted fence"])
        self.assertRegex(result.stdout, r"(?s)SIGABRT.*\$1 = 1\n.* : 10 octets\n")

    def test_gdb_stops_at_a_guard_page_before_and_after_the_report(self):
        result = self.debug([GUARDED, "read_after_free"], "set exec-wrapper mymalloc --guard",
                            "run", "continue", "continue")
        self.assertRegex(result.stdout, r"(?s)(SIGSEGV.*read_after_free .*){2}terminated with")
        self.assertIn("mymalloc: read after free", result.stderr)


class Silence(ProgramTest):
    """A mode does not pass in silence where it can do nothing."""

    def build_program(self, source, *flags):
        (self.folder / "source.c").write_text(source)
        return self.build("cc", self.folder / "source.c", *flags)

    def test_a_program_with_its_own_malloc_gets_a_warning_if_a_mode_is_on(self):
        program = self.build_program(
            "char pool[1 << 20], *top = pool;\n"
            "void *malloc(unsigned long size) { return (top += size) - size; }\n"
            "int main(void) { return 0; }\n")
        for options in ("LEAKS=fail", "GUARD=1M", "DEBUG=1", "STATS=text"):
            self.assertRegex(self.run_with(options, program).stderr,
                             rf"\Amymalloc: warning: {program} has its own malloc")
        self.assertEqual(self.run_with("LIMIT=1G", program).stderr, "")

    def test_a_program_that_only_takes_the_address_of_malloc_gets_none(self):
        program = self.build_program(
            "#include <stdlib.h>\n"
            "int main(void) { void *(*volatile f)(size_t) = malloc; free(f(1)); }\n",
            "-fno-pie", "-no-pie")
        self.assertEqual(self.run_with("LEAKS=fail", program).stderr, "")

    def test_the_documented_check_shows_that_a_shell_runs_on_the_library(self):
        command = re.search(r"^mymalloc (--trace .*)", (ROOT / "docs/installing.md").read_text(),
                            re.M)[1]
        self.assertRegex(self.run_plain("sh", "-c", f'"$0" {command}', LAUNCHER).stdout,
                         r"\A= Start\n@ .* \+ 0x")


if __name__ == "__main__":
    unittest.main()
