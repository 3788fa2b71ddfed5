"""The option table, --help, the man page and the docs name the same options and values."""

import os
import re
import subprocess
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
HELP = subprocess.check_output([os.environ["LAUNCHER"], "--help"], text=True)
MAN_PAGE = (ROOT / "docs/man/mymalloc.1").read_text().replace("\\-", "-")
OPTIONS_PAGE = (ROOT / "docs/options.md").read_text().replace("\\|", "|")

FORM_OF_PARSER = {
    "parse_retain": "auto|SIZE",
    "parse_size": "SIZE",
    "parse_count": "N",
    "parse_depth": "N",
    "parse_file": "FILE",
}


def table_of_options():
    rows = re.findall(r'\{PREFIX "(\w+)", (\w+), FIELD\(\w+\),\s+([^}]+)\}',
                      (ROOT / "src/base/options.c").read_text())
    return {
        f"MYMALLOC_{name}": accepted.strip('"') if parser == "parse_choice"
        else FORM_OF_PARSER[parser]
        for name, parser, accepted in rows
    }


def variables_in(text, line_start):
    return dict(re.findall(rf"^{line_start}(MYMALLOC_\w+)=([\w|]+)", text, re.MULTILINE))


def flags_in(text, line_start):
    return set(re.findall(rf"^{line_start}--([a-z]+)", text, re.MULTILINE))


class AgreementTest(unittest.TestCase):
    def test_the_table_is_the_one_that_the_library_uses(self):
        run = subprocess.run([os.environ["LAUNCHER"], "/bin/true"], env={"MYMALLOC_": "1"},
                             capture_output=True, text=True, check=True)
        self.assertEqual(re.findall(r"MYMALLOC_\w+", run.stderr), list(table_of_options()))

    def test_every_list_of_variables_matches_the_table(self):
        self.assertEqual(variables_in(HELP, "  "), table_of_options())
        self.assertEqual(variables_in(MAN_PAGE, r"\.B "), table_of_options())
        self.assertEqual(variables_in(OPTIONS_PAGE, r"\| `"), table_of_options())

    def test_every_list_of_flags_matches_the_launcher(self):
        source = (ROOT / "src/launcher/main.c").read_text()
        flags = set(re.findall(r'\{"(\w+)", \w+_argument', source))
        self.assertIn("stats", flags)
        self.assertEqual(flags_in(HELP, "  "), flags)
        self.assertEqual(flags_in(MAN_PAGE, r"\.B[RI]? "), flags)
        self.assertEqual(flags_in(OPTIONS_PAGE, r"\| `"), flags)

    def test_no_page_sets_a_variable_that_does_not_exist(self):
        for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
            named = set(re.findall(r"(?<![\w-])(MYMALLOC_\w+)=", page.read_text()))
            self.assertLessEqual(named, set(table_of_options()), page)

    def test_the_library_man_page_names_every_function_of_the_header(self):
        header = (ROOT / "include/mymalloc.h").read_text()
        page = (ROOT / "docs/man/mymalloc.3").read_text()
        self.assertEqual(set(re.findall(r"^\w.* (\w+)\(.*\);$", header, re.MULTILINE)),
                         set(re.findall(r"^\.TP\n\.BR (\w+) \(\)", page, re.MULTILINE)))


if __name__ == "__main__":
    unittest.main()
