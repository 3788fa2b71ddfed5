"""mymalloc --symbolize."""

import os
import select
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

LAUNCHER = os.environ["LAUNCHER"]

OVERFLOW = """#include <stdlib.h>
namespace shop { struct Cart { static char *fill(int size); }; }
[[gnu::always_inline]] inline char *take(int size) { return (char *)malloc(size); }
char *shop::Cart::fill(int size) { return take(size); }
int main() {
    char *block = shop::Cart::fill(10);
    block[10] = 1;
    free(block);
}
"""

TRAP = b"""#include <signal.h>
#include <stdlib.h>
void *volatile block;
void handle(int number) { for (int i = 0; i < 9; i++) block = malloc(9); exit(0); }
int main(void) { signal(SIGSEGV, handle); return *(int *)block; }
"""


def symbolize(report, **variables):
    return subprocess.run([LAUNCHER, "--symbolize"], input=report, env=os.environ | variables,
                          stdout=subprocess.PIPE, check=True, timeout=120).stdout


class SymbolizeTest(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory())).resolve()
        cls.program = cls.folder / "caf\u00e9 (c++)"
        (cls.folder / "cart.cpp").write_text(OVERFLOW)
        subprocess.run(["c++", "-g", "-w", "cart.cpp", "-o", cls.program], cwd=cls.folder,
                       check=True)
        report = subprocess.run([LAUNCHER, "--debug", cls.program], capture_output=True).stderr
        # Where libc has debug information, reading it would take most of the time.
        cls.report = b"".join(line for line in report.splitlines(True) if b"libc.so" not in line)
        cls.expected = symbolize(cls.report)

    def test_frames_get_their_lines_and_the_rest_is_kept(self):
        source = self.folder / "cart.cpp"
        self.assertIn(
            f"  allocated by:\n    #0 take(int) at {source}:3\n"
            f"       (inlined by) shop::Cart::fill(int) at {source}:4\n    #1 main at {source}:6\n",
            self.expected.decode())
        self.assertEqual(self.expected.splitlines()[:2], self.report.splitlines()[:2])

    def test_a_frame_without_lines_is_demangled_too(self):
        stripped = self.folder / "stripped"
        subprocess.run(["strip", "-g", self.program, "-o", stripped], check=True)
        for module in (stripped, "/no/such module", "/dev/zero", self.folder / "cart.cpp", "??"):
            report = self.report.replace(bytes(self.program), os.fsencode(module))
            self.assertEqual(symbolize(report),
                             report.replace(b"_ZN4shop4Cart4fillEi", b"shop::Cart::fill(int)"))

    def test_any_encoding_and_line_end_gives_the_same_text(self):
        for encoding, ending in (("utf-8-sig", "\r\n"), ("utf-8", "\r"), ("utf-16", "\r\n"),
                                 ("utf-16-le", "\n"), ("utf-16-be", "\r")):
            saved = self.report.decode().replace("\n", ending).encode(encoding)
            self.assertEqual(symbolize(saved), self.expected, encoding)

    def test_blanks_may_follow_a_frame(self):
        frame = self.report.splitlines()[3]
        self.assertEqual(symbolize(frame + b" \t\n"), symbolize(frame) + b"\n")
        self.assertIn(b"cart.cpp:3", symbolize(frame))

    def test_a_prefix_is_kept_and_repeated_for_inlined_calls(self):
        def behind(prefix, text):
            return b"".join(prefix + line for line in text.splitlines(True))
        for prefix in (b"12: ", b"Jan 01 00:00:00 host job[12]: ", b"\x1b[36mweb-1  |\x1b[0m ",
                       b"2026-01-01T00:00:00.000Z ", b"#12 0.345 ", b"job #3 c++ (retry)\t"):
            self.assertEqual(symbolize(behind(prefix, self.report)), behind(prefix, self.expected))

    def test_a_suffix_is_kept_and_repeated_too(self):
        def within(prefix, suffix, text):
            return b"".join(prefix + line + suffix + b"\n" for line in text.splitlines())
        for ends in ((b'{"log":"', rb'\n","stream":"stderr"}'), (b'msg="', b'" app=c++'),
                     (b"\x1b[31m", b"\x1b(B\x1b[m")):
            self.assertEqual(symbolize(within(*ends, self.report)), within(*ends, self.expected))

    def test_a_frame_may_be_trimmed_or_coloured(self):
        frame = self.report.splitlines()[4].strip()
        self.assertRegex(symbolize(b"\x1b[31m" + frame + b"\x1b[0m"),
                         rb"\A\x1b\[31m#1 main at .*cart.cpp:6\x1b\[0m\Z")

    def test_without_binutils_names_are_still_demangled(self):
        self.assertEqual(symbolize(self.report, PATH="/nowhere"),
                         self.report.replace(b"_ZN4shop4Cart4fillEi", b"shop::Cart::fill(int)"))

    def test_a_module_that_cannot_be_read_gets_one_warning(self):
        run = subprocess.run([LAUNCHER, "--symbolize"], input="    #0 f (/no/such+0x1)\n" * 2,
                             capture_output=True, text=True, check=True)
        self.assertRegex(run.stderr, r"\Amymalloc: warning: cannot read /no/such, .*\n\Z")

    def test_the_frames_around_a_signal_raise_no_alarm(self):
        program = self.folder / "trap"
        subprocess.run(["cc", "-g", "-w", "-xc", "-", "-o", program], input=TRAP, check=True)
        report = subprocess.run([LAUNCHER, "--leaks", program], capture_output=True).stderr
        run = subprocess.run([LAUNCHER, "--symbolize"], input=report, env={"PATH": "/nowhere"},
                             capture_output=True, check=True)
        self.assertIn(b"#2 main ", run.stdout)
        self.assertNotIn(b"warning", run.stderr)

    def test_what_is_no_frame_is_copied(self):
        text = b"#1\n    #0 _Z1fv (m+0x)\n    #0 _Z1fv (m+0x1 and\n\xff\0\n" + b"x" * 17_000_000
        self.assertEqual(symbolize(text), text)

    def test_one_addr2line_serves_all_frames_of_a_module(self):
        spy = self.folder / "addr2line"
        spy.write_text(f'#!/bin/sh\necho >>"$0.runs"\nexec {shutil.which("addr2line")} "$@"\n')
        spy.chmod(0o755)
        frames = b"".join(b"    #0 ?? (%s+0x%x)\n" % (bytes(self.program), n) for n in range(500))
        output = symbolize(frames + self.report * 50, PATH=f"{self.folder}:{os.environ['PATH']}")
        self.assertTrue(output.endswith(self.expected * 50))
        self.assertEqual((self.folder / "addr2line.runs").read_text(), "\n")

    def test_many_modules_take_turns(self):
        frame = self.report.splitlines(True)[3]
        copies = [bytes(shutil.copy(self.program, self.folder / str(n))) for n in range(70)]
        frames = b"".join(frame.replace(bytes(self.program), copy) for copy in copies)
        self.assertEqual(symbolize(frames), symbolize(frame) * 70)

    def test_a_report_on_a_pipe_appears_as_it_arrives(self):
        with subprocess.Popen([LAUNCHER, "--symbolize"], stdin=subprocess.PIPE,
                              stdout=subprocess.PIPE, bufsize=0) as process:
            process.stdin.write(self.report)
            shown = b""
            while shown != self.expected:
                self.assertTrue(select.select([process.stdout], [], [], 60)[0], shown)
                shown += process.stdout.read(1) or self.fail(shown)


if __name__ == "__main__":
    unittest.main()
