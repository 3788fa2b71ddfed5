"""MYMALLOC_SUPPRESSIONS, on a program whose five leaks have 1, 10, 100, 1000 and 10000 bytes."""

import os
import re
import unittest

from running import LAUNCHER, ROOT, ProgramTest, leak_totals

ALL = 11111


class Suppressions(ProgramTest):
    @classmethod
    def setUpClass(cls):
        cls.shop = cls.build("c++", "-O1", ROOT / "tests/tools/debug/programs/shop.cpp")

    def run_shop(self, contents, status=None):
        (self.folder / "file").write_bytes(contents)
        return self.run_with("LEAKS=fail SUPPRESSIONS=file", self.shop, status=status).stderr

    def suppressed_by(self, contents):
        report = self.run_shop(contents)
        self.assertNotIn("ignoring", report)
        suppressed = sum(map(int, re.findall(r"(\d+) bytes in \d+ blocks? suppressed", report)))
        self.assertEqual(sum(size for size, _ in leak_totals(report)), ALL - suppressed)
        return suppressed

    def assert_suppress(self, cases):
        for pattern, size in cases.items():
            with self.subTest(pattern=pattern):
                self.assertEqual(self.suppressed_by(f"leak:{pattern}\n".encode()), size)

    def test_a_pattern_matches_any_function_or_module_of_a_stack(self):
        self.assert_suppress({
            "make_label": 1000, "e_la": 1000, "^make_label$": 1000, "^label": 0, "make*bel": 1000,
            "^main$": ALL, self.shop.name: ALL, "libc.so": ALL, "libnothing.so": 0,
        })

    def test_cxx_names_match_as_people_write_them(self):
        self.assert_suppress({
            "shop::": 11, "shop::Cart::Cart": 1, "Cart::Cart(char const *)": 1, "Cart(int)": 0,
            "^shop::Box<unsigned int>::pack$": 10, "shop::Box::pack": 10, "Box<*>::pack(": 10,
            "Box<long>": 0, "void descend<3>()": 10000, "_ZN4shop4Cart": 1,
        })

    def test_what_hangs_from_a_suppressed_leak_is_suppressed_too(self):
        (self.folder / "file").write_text("leak:lose_parcel")
        report = self.run_with("LEAKS=1 SUPPRESSIONS=file STACK_DEPTH=1", self.shop).stderr
        self.assertIn(" 1100 bytes in 2 blocks suppressed\n", report)

    def test_stacks_are_as_deep_as_leaksanitizers(self):
        self.assert_suppress({"start_descent": 10000})

    def test_with_all_suppressed_the_run_passes_with_one_line(self):
        self.assertEqual(
            self.run_shop(b"leak:*\n", status=0),
            f"mymalloc: summary for {self.shop}: {ALL} bytes in 5 blocks suppressed\n")

    def test_the_way_that_a_file_was_saved_does_not_matter(self):
        text = "leak:Cart\n\n# caf\u00e9\n  leak: make_label \t\n\tLeak :pack  # x\n #leak:*"
        for encoding, ending in (("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("cp1252", "\r"),
                                 ("utf-16", "\r\n"), ("utf-16-le", "\n"), ("utf-16-be", "\n")):
            self.assertEqual(self.suppressed_by(text.replace("\n", ending).encode(encoding)), 1011)
        self.assertEqual(self.suppressed_by("leak:\u00a0Cart\u00a0".encode()), 1)

    def test_a_bad_line_gets_its_number_and_the_others_hold(self):
        report = self.run_shop(b"# note\r\nrace:main\r\nleak:\r\nmain\r\nleak:Cart\r\n", status=23)
        self.assertEqual(report.splitlines()[:3], [
            'mymalloc: ignoring line 2 of file, "race:main": it is not of the form leak:PATTERN',
            'mymalloc: ignoring line 3 of file, "leak:": its pattern is empty',
            'mymalloc: ignoring line 4 of file, "main": it is not of the form leak:PATTERN',
        ])
        self.assertEqual(leak_totals(report), [(ALL - 1, 4)])
        self.assertIn("ignoring 980 more lines of file\n", self.run_shop(b"x\n" * 1000))

    def test_a_file_that_cannot_be_used_gets_one_line_and_suppresses_nothing(self):
        (self.folder / "huge").write_text("leak:*\n" * 200_000)
        (self.folder / "binary").write_text("leak:*\n\0")
        for name, reason in (
            ("absent", "No such file or directory"), (".", "Is a directory"),
            ("huge", "it is larger than 1 MiB"), ("/dev/zero", "it is larger than 1 MiB"),
            ("binary", "it is not text in UTF-8 or UTF-16"),
        ):
            report = self.run_with(f"LEAKS=fail SUPPRESSIONS={name}", self.shop, status=23).stderr
            self.assertEqual(report.splitlines()[0],
                             f"mymalloc: cannot read suppressions from {name}: {reason}")
            self.assertEqual(leak_totals(report), [(ALL, 5)])

    def test_a_pipe_serves_and_one_without_a_writer_does_not_hang(self):
        script = 'echo leak:main | "$0" --leaks=fail --suppressions /dev/stdin "$1"'
        self.run_plain("sh", "-c", script, LAUNCHER, self.shop)
        os.mkfifo(self.folder / "pipe")
        self.run_with("LEAKS=fail SUPPRESSIONS=pipe", self.shop, status=23)

    def test_the_launchers_file_reaches_a_child_in_another_directory(self):
        (self.folder / "file").write_text("leak:main\n")
        result = self.run_plain(LAUNCHER, "--leaks=fail", "--suppressions", "file",
                                "env", "-C", "/", self.shop)
        self.assertIn("suppressed", result.stderr)

    def test_colons_separate_files_unless_they_are_part_of_a_name(self):
        (self.folder / "c:d").mkdir()
        for name, pattern in (("a", "Cart"), ("b", "pack"), ("a:b", "make_label"),
                              ("c:d/e", "start_descent")):
            (self.folder / name).write_text(f"leak:{pattern}")
        for names, size in (("b:a", 11), ("a:b", 1000), (":b::a:", 11), ("b:c:d/e:a", 10011)):
            report = self.run_with(f"LEAKS=report SUPPRESSIONS={names}", self.shop).stderr
            self.assertNotIn("cannot", report)
            self.assertEqual(leak_totals(report)[0][0], ALL - size, names)
        report = self.run_with("LEAKS=report SUPPRESSIONS=absent:b", self.shop).stderr
        self.assertIn("cannot read suppressions from absent: No such file", report)
        self.assertEqual(leak_totals(report)[0][0], ALL - 10)

    def test_a_failing_report_lists_the_patterns_that_matched_nothing_as_they_were_written(self):
        report = self.run_shop(b"leak:f(char *)\nleak:lose_parcel\nleak:parcel\nleak:make_label\n"
                               b"leak:shop.cpp\n", status=23)
        self.assertRegex(report, r"matched nothing.*\n    leak:f\(char \*\)\n    leak:shop.cpp\n"
                                 r"mymalloc: summary")
        self.assertNotIn("matched nothing", self.run_shop(b"leak:Cart\n", status=23))
        self.assertNotIn("matched nothing", self.run_shop(b"leak:*\nleak:other\n", status=0))


class KnownLeaks(ProgramTest):
    SOURCE = ROOT / "tests/tools/debug/programs/known_leaks.c"

    def with_list(self, text, *flags):
        return self.build("cc", "-fPIC", "-fno-builtin", f"-DLIST={text}", *flags, self.SOURCE)

    def program(self, *parts):
        return self.build("cc", "-fno-builtin", self.SOURCE, "-Wl,--no-as-needed", *parts)

    def test_a_pattern_can_name_the_allocating_function(self):
        program = self.program()
        for pattern, size in (("^malloc$", 11), ("strdup", 10), ("calloc", 100), ("realloc", 1000),
                              ("aligned_alloc", 10000), ("operator new", 0)):
            (self.folder / "file").write_text(f"leak:{pattern}")
            for mode in ("LEAKS=report", "LEAKS=report DEBUG=1", "LEAKS=report GUARD=all"):
                report = self.run_with(f"{mode} SUPPRESSIONS=file", program).stderr
                self.assertEqual(leak_totals(report)[0][0], ALL - size, pattern)

    def test_the_lists_of_the_program_and_its_libraries_add_to_the_files(self):
        program = self.program(
            self.with_list(r'"# ours\r\nleak:calloc\r\nbad\rleak:unused"', "-c"),
            self.with_list('"leak:realloc"', "-shared", "-fvisibility=hidden"),
            self.with_list("NULL", "-shared", "-fvisibility=hidden"))
        (self.folder / "file").write_text("leak:strdup")
        report = self.run_with("LEAKS=fail SUPPRESSIONS=file", program, status=23).stderr
        self.assertEqual(leak_totals(report), [(10001, 2)])
        self.assertIn('ignoring line 3 of __lsan_default_suppressions, "bad"', report)
        self.assertIn(":\n    leak:unused\nmymalloc: summary", report)

    def test_a_list_that_was_allocated_is_no_leak_and_one_that_was_freed_is_no_fault(self):
        for body, mode in (('return strdup("leak:other");', "LEAKS=fail"),
                           ('char *text = strdup("leak:other"); free(text); return text;',
                            "LEAKS=fail GUARD=all")):
            (self.folder / "job.c").write_text(
                "#include <stdlib.h>\n#include <string.h>\nint main(void) {}\n"
                f"const char *__lsan_default_suppressions(void) {{ {body} }}")
            program = self.build("cc", self.folder / "job.c")
            self.assertEqual(self.run_with(mode, program).stderr, "")


if __name__ == "__main__":
    unittest.main()
