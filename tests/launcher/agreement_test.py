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
TABLE = {
    f"MYMALLOC_{name}": form for name, form in re.findall(
        r'\{"(\w+)", "([\w|]+)", OPTION_', (ROOT / "src/base/options/option_table.c").read_text())
}


def flag_of(variable):
    return variable.removeprefix("MYMALLOC_").lower().replace("_", "-")


def variables_in(text, line_start):
    return dict(re.findall(rf"^{line_start}(MYMALLOC_\w+)=([\w|]+)", text, re.MULTILINE))


def flags_in(text, line_start):
    return set(re.findall(rf"^{line_start}--([a-z-]+)", text, re.MULTILINE))


class AgreementTest(unittest.TestCase):
    def test_the_table_is_the_one_that_the_library_uses(self):
        run = subprocess.run([os.environ["LAUNCHER"], "/bin/true"], env={"MYMALLOC_": "1"},
                             capture_output=True, text=True, check=True)
        self.assertEqual(re.findall(r"MYMALLOC_\w+", run.stderr), list(TABLE))

    def test_every_list_of_variables_matches_the_table(self):
        self.assertEqual(variables_in(HELP, "  --.* "), TABLE)
        self.assertEqual(variables_in(MAN_PAGE, r"\.B "), TABLE)
        self.assertEqual(variables_in(OPTIONS_PAGE, r"\| `"), TABLE)

    def test_every_list_of_flags_matches_the_launcher(self):
        flags = {*map(flag_of, TABLE), "symbolize", "view", "base", "picture", "help", "version"}
        self.assertEqual(flags_in(HELP, "  "), flags)
        self.assertEqual(flags_in(MAN_PAGE, r"\.B[RI]? "), flags)
        self.assertEqual(flags_in(OPTIONS_PAGE, r"(?:\| `MYMALLOC_\S+ )?\| `"), flags)

    def test_each_flag_sets_its_variable_to_a_value_that_the_library_takes(self):
        examples = {"N": "7", "FILE": "/dev/null", "SIZE": "1G", "TIME": "1h", "SIGNAL": "USR2"}
        for variable, form in TABLE.items():
            word = form.split("|")[0]
            value = examples.get(word, word)
            run = subprocess.run(
                [os.environ["LAUNCHER"], f"--{flag_of(variable)}={value}", "printenv", variable],
                capture_output=True, text=True, check=True)
            said = re.sub(".* turns nothing on by itself.*\n", "", run.stderr)
            self.assertEqual((run.stdout, said), (f"{value}\n", ""))

    def test_no_other_page_has_a_table_of_options(self):
        for page in set((ROOT / "docs").glob("*.md")) - {ROOT / "docs/options.md"}:
            self.assertEqual(variables_in(page.read_text(), r"\| `"), {}, page)

    def test_no_page_sets_a_variable_that_does_not_exist(self):
        for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
            named = set(re.findall(r"(?<![\w-])(MYMALLOC_\w+)=", page.read_text()))
            self.assertLessEqual(named, set(TABLE), page)

    def test_the_library_man_page_names_every_function_of_the_header(self):
        header = (ROOT / "include/mymalloc.h").read_text()
        page = (ROOT / "docs/man/mymalloc.3").read_text()
        self.assertEqual(set(re.findall(r"^\w.* (\w+)\(.*\);$", header, re.MULTILINE)),
                         set(re.findall(r"^\.TP\n\.BR (\w+) \(\)", page, re.MULTILINE)))


if __name__ == "__main__":
    unittest.main()
