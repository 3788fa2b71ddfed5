"""Real programs give the same output in every mode, and raise no false alarm."""

import json
import sys
import unittest

from running import LIBRARY, ROOT, SUBJECT, ProgramTest, leak_totals

MODES = (
    "STATS=json", "DEBUG=1 VALIDATE_EVERY=100000", "LEAKS=report", "PROFILE=profile", "TRACE=trace",
    "DEBUG=1 LEAKS=report PROFILE=profile",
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
                log = self.read("log")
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
        self.need("gdb")
        steps = (
            "break exit", "run", "call (void)show_alloc_mem()", "print (int)mymalloc_validate()",
            "print (int)mymalloc_classify(sink) == 6",
        )
        result = self.run_plain(
            "gdb", "-nx", "-batch", "-ex=set breakpoint pending on",
            *(f"-ex={step}" for step in steps), "--args", SUBJECT, "child", status=None,
        )
        if "ptrace" in result.stderr or "extended state" in result.stderr:
            self.skipTest(f"gdb cannot call functions here: {result.stderr}")
        self.assertRegex(result.stdout, r" : 33554432 octets\nTotal : .*\n\$1 = 0\n\$2 = 1\n")


if __name__ == "__main__":
    unittest.main()
