"""The README and the docs render as meant: tables have their headings, and links lead somewhere."""

import itertools
import re
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.M | re.S)


def tables(page):
    groups = itertools.groupby(prose(page).splitlines(), lambda line: line.startswith("|"))
    return [list(rows) for is_table, rows in groups if is_table]


def cells(row):
    return re.split(r"(?<!\\)\|", row)[1:-1]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


class Markdown(unittest.TestCase):
    def test_each_table_has_a_heading_for_each_column(self):
        found = [(page, table) for page in PAGES for table in tables(page)]
        self.assertTrue(found)
        for page, (heading, rule, *rows) in found:
            with self.subTest(page=page.name, table=heading):
                self.assertRegex(rule, r"^(\| :?-+:? )+\|$")
                self.assertEqual({len(cells(row)) for row in (rule, *rows)}, {len(cells(heading))})

    def test_each_link_names_a_file_and_a_heading_that_exist(self):
        link = re.compile(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)")
        found = [(page, *target) for page in PAGES for target in link.findall(prose(page))]
        self.assertTrue(found)
        for page, name, anchor in found:
            with self.subTest(page=page.name, link=f"{name}#{anchor}"):
                target = page.parent / name if name else page
                self.assertTrue(target.exists())
                if anchor:
                    self.assertIn(anchor, anchors(target))


if __name__ == "__main__":
    unittest.main()
