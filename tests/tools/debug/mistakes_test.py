"""The table that opens docs/debugging.md is what each tool makes of programs/mistakes.c."""

import re
import unittest

from running import LAUNCHER, MISTAKES, ROOT, ProgramTest

SOURCE = ROOT / "tests/tools/debug/programs/mistakes.c"
REPORT = re.compile(r"^mymalloc: |^==\d+==", re.MULTILINE)


def documented(column):
    table = re.search(r"(^\|.*\n)+", (ROOT / "docs/debugging.md").read_text(), re.MULTILINE)[0]
    head, _, *rows = ([cell.strip(" `") for cell in row.split("|")] for row in table.splitlines())
    return {row[1]: row[head.index(column)] for row in rows if not row[1].startswith("*")}


def findings(output):
    def verdict(story):
        before, _, after = story.partition("GOT PAST\n")
        return "at once" if REPORT.search(before) else "later" if REPORT.search(after) else ""

    return {story.split("\n")[0]: verdict(story) for story in output.split("MISTAKE ")[1:]}


class Mistakes(ProgramTest):
    maxDiff = None

    def output_of(self, *command, **variables):
        return self.run_plain("sh", "-c", 'ulimit -c 0; exec "$@"', "sh", *command, status=None,
                              **variables).stderr

    def test_our_modes(self):
        for column, flags in {
            "no mode": [], "--debug": ["--debug"], "--guard": ["--guard"], "--leaks": ["--leaks"],
            "--guard-side before": ["--guard", "--guard-side=before"],
            "--guard-side exact": ["--guard", "--guard-side=exact"],
        }.items():
            with self.subTest(column=column):
                output = self.output_of(LAUNCHER, *flags, MISTAKES)
                self.assertEqual(findings(output), documented(column))

    def test_a_guard_page_tells_a_read_from_a_write(self):
        output = self.output_of(LAUNCHER, "--guard", MISTAKES)
        for mistake in ("read past the end", "write past the end", "read after free",
                        "write after free"):
            self.assertIn(f"MISTAKE {mistake}\nmymalloc: {mistake}", output)

    def test_address_sanitizer(self):
        program = self.build("cc", "-fsanitize=address", SOURCE)
        # It has fixed address ranges, which newer kernels' randomisation can land outside of.
        output = self.output_of("setarch", "-R", program, ASAN_OPTIONS="symbolize=0")
        if "MISTAKE" not in output or "fatal error" in output:
            self.skipTest(f"AddressSanitizer does not work here: {output[-300:]}")
        self.assertEqual(findings(output), documented("AddressSanitizer"))

    def test_valgrind(self):
        self.need("valgrind")
        output = self.output_of("valgrind", "-q", "--leak-check=full", "--read-inline-info=no",
                                MISTAKES)
        self.assertEqual(findings(output), documented("valgrind"))


if __name__ == "__main__":
    unittest.main()
