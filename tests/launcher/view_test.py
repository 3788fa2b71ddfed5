"""mymalloc --view: the listing, and files that are no profiles."""

import gzip
import os
import pty
import random
import re
import shutil
import subprocess
import unittest

from viewing import JOB, LAUNCHER, MIB, ViewingTest, stacks_in, total_in


class Listing(ViewingTest):
    def test_the_largest_stack_comes_first_with_its_share_and_lines(self):
        self.build(JOB)
        self.record("heap", "./job")
        run = self.launch("--view", "heap", path=os.environ["PATH"])
        self.assertEqual(stacks_in(run.stdout), [
            ("growing", 32 * MIB, 44.4), ("passing", 24 * MIB, 33.3), ("steady", 16 * MIB, 22.2)])
        source = self.folder / "job.c"
        self.assertIn(f"    #0 growing at {source}:4\n    #1 main at {source}:8", run.stdout)
        self.assertIn("Stacks end at 2 frames", run.stdout)
        self.assertEqual(run.stderr, "")

    def test_a_base_is_subtracted_even_if_it_is_of_another_run(self):
        self.build(JOB)
        self.record("before", "./job")
        self.record("after", "./job", "and", "more")
        listing = self.launch("--base=before", "--view", "after").stdout
        self.assertEqual(stacks_in(listing), [("growing", 64 * MIB, 100.0)])
        self.assertEqual(total_in(listing), 40 * MIB)
        self.assertIn("\nShrunk: 24.0 MiB (25165824 bytes) in 1 stack\n", listing)
        self.assertEqual(total_in(self.launch("--view=before", "--base=after").stdout), -40 * MIB)
        self.assertEqual(stacks_in(self.launch("--view=after", "--base=after").stdout), [])

    def test_a_base_of_another_depth_gets_a_warning(self):
        self.build(JOB)
        self.record("shallow", "./job")
        self.record("deep", "--stack-depth=3", "./job")
        self.assertIn("deep has stacks of 3 frames and shallow of 2",
                      self.launch("--view=deep", "--base=shallow").stderr)
        self.assertNotIn("frames", self.launch("--view=deep", "--base=deep").stderr)

    def test_names_are_readable_without_binutils_and_one_line_says_what_is_missing(self):
        self.build("""#include <stdlib.h>
            void *rust() asm("_ZN4core6option15Option$LT$T$GT$3map17h0123456789abcdefE");
            void *rust() { return malloc(16 << 20); }
            namespace shop { template <class T> void *fill(T) { return rust(); } }
            int main() { shop::fill(1); }""", compiler="c++")
        self.record("heap", "./job")
        run = self.launch("--view", "heap")
        self.assertIn("#0 core::option::Option<T>::map (", run.stdout)
        self.assertIn("#1 void* shop::fill<int>(int) (", run.stdout)
        self.assertRegex(run.stderr, r"\Amymalloc: no source lines, since addr2line .*\n\Z")

    @unittest.skipUnless(shutil.which("google-pprof"), "google-pprof is not installed")
    def test_totals_are_those_of_pprof(self):
        chance = random.Random(1)
        for name in ("one", "other"):
            counts = [chance.randrange(9) for _ in range(200)]
            self.invent(name, [(count, count * chance.randrange(1, 2 ** chance.randrange(3, 23)),
                                [4096 + 16 * chance.randrange(90)]) for count in counts])
        for base in ([], ["--base", "other"]):
            theirs = subprocess.check_output(
                ["google-pprof", "--text", "--show_bytes", *base, "/bin/true", "one"],
                cwd=self.folder, text=True, stderr=subprocess.DEVNULL)
            self.assertAlmostEqual(total_in(self.launch("--view", "one", *base).stdout),
                                   int(re.match(r"Total: (-?\d+) B", theirs)[1]), delta=1)

    def test_stacks_that_are_not_listed_are_summed_up(self):
        self.invent("heap", [(1, 1024, [4096 + n // 2]) for n in range(50)], period=1)
        listing = self.launch("--view", "heap").stdout
        self.assertEqual(stacks_in(listing), [("??", 2048, 4.0)] * 10)
        self.assertTrue(listing.endswith("\n30.0 KiB (30720 bytes), 60.0%, in 15 other stacks\n"))

    def test_progress_shows_on_a_terminal_alone_and_is_wiped(self):
        self.invent("heap", [(1, 8, [0x7f0000000000 + n] * 8) for n in range(10000)])
        self.assertEqual(self.launch("--view", "heap").stderr, "")
        screen, terminal = pty.openpty()
        with open(screen, "rb", buffering=0) as shown, open(terminal, "wb") as errors:
            subprocess.run([LAUNCHER, "--view", self.folder / "heap"], stderr=errors,
                           stdout=subprocess.DEVNULL, check=True)
            os.write(terminal, b"$")
            text = b""
            while not text.endswith(b"$"):
                text += shown.read(4096)
        self.assertRegex(text, rb"\Amymalloc: reading, 1 MiB so far.*\r +\r\$\Z")


class Inputs(ViewingTest):
    def refusal(self, content):
        (self.folder / "bad").write_bytes(content)
        run = self.launch("--view", "bad", status=125)
        self.assertEqual((run.stdout, run.stderr.count("\n")), ("", 1))
        return run.stderr

    def test_a_profile_may_be_saved_in_any_encoding_or_come_through_a_pipe(self):
        self.build(JOB)
        text = self.record("heap", "./job")
        expected = self.launch("--view", "heap").stdout
        for encoding, ending in (("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", " \n\n")):
            (self.folder / "saved").write_bytes(text.strip().replace("\n", ending).encode(encoding))
            self.assertEqual(self.launch("--view", "saved").stdout, expected)
        self.assertEqual(self.launch("--view", "/dev/stdin", input=text).stdout, expected)

    def test_a_profile_that_is_cut_anywhere_is_refused(self):
        self.build(JOB)
        whole = self.record("heap", "./job").encode()
        line_ends = [found.end() for found in re.finditer(rb"(?<!LIBRARIES:)\n(?!\Z)", whole)]
        for size in (*line_ends, *random.Random(1).sample(range(1, len(whole) - 1), 30)):
            if not whole[:size].endswith(b"LIBRARIES:\n"):
                self.assertIn("bad is cut short", self.refusal(whole[:size]), size)

    def test_what_is_no_profile_is_refused_with_the_reason(self):
        self.invent("heap", [(1, 8, [4096])])
        good = (self.folder / "heap").read_bytes()
        for content, words in (
            (b"", "is empty"), (b"hello", "not a heap profile"), (bytes(99), "not a heap profile"),
            (b"\x7fELF\2\1\1\0", "it is a program"), (gzip.compress(good), "it is compressed"),
            (good * 2, "more than one profile"),
            (good.replace(b"heap_v2", b"growthz"), "of another kind"),
            (good.replace(b"0x1000", b"0x10g0"), "damaged in line 2"),
            (good.replace(b"0x1000", b"0x" + b"f" * 17), "damaged in line 2"),
            (good.replace(b"0x1000", b"0x1 " * 300), "damaged in line 2"),
            (good.replace(b"0x1000", b"0" * 99999), "damaged in line 2"),
            (good.replace(b"\n1: 8", b"\n1: -8"), "damaged in line 2"),
        ):
            self.assertIn(words, self.refusal(content))

    def test_a_huge_or_endless_file_is_not_read_to_its_end(self):
        self.invent("heap", [(1, 8, [4096] * 50)] * 4000)
        os.truncate(self.folder / "heap", 1 << 30)
        self.assertIn("too large", self.launch("--view", "heap", status=125).stderr)
        self.assertIn("not a heap profile", self.launch("--view", "/dev/zero", status=125).stderr)

    def test_lost_lines_get_a_warning(self):
        self.invent("heap", [(1, 8, [4096]), (1, 9, [4097])])
        for line, words in (("1: 9", "has lost lines"), ("1-2", "may be cut short")):
            text = re.sub(f"(?m)^{line}.*", "", (self.folder / "heap").read_text())
            self.assertIn(words, self.launch("--view", "/dev/stdin", input=text).stderr)

    def test_no_flag_does_nothing_in_silence(self):
        for arguments, words in (
            ("--view", "needs a file name"), ("--view --base a", "looks like a flag"),
            ("--base a true", "goes with --view"), ("--picture=a", "goes with --view"),
            ("--view a b", "'b' is one too many"), ("--view a --view b", "twice"),
            ("--debug --view a", "--debug would do nothing"), ("--view a", "cannot read a"),
            ("--view a --symbolize", "does not go with"),
        ):
            self.assertIn(words, self.launch(*arguments.split(), status=125).stderr)


if __name__ == "__main__":
    unittest.main()
