"""mymalloc --view --picture."""

import os
import re
import resource
import subprocess
import unittest
from xml.etree import ElementTree

from viewing import JOB, MIB, ViewingTest

SVG = "{http://www.w3.org/2000/svg}"


class Picture(ViewingTest):
    def draw(self, *arguments):
        self.launch("--view", *arguments, "--picture", "out.svg")
        return self.boxes()

    def boxes(self):
        """For each name on hover: the bytes there, the left and right ends, the top, the label."""
        boxes = {}
        for group in ElementTree.parse(self.folder / "out.svg").iter(f"{SVG}g"):
            name, size = re.match(r"(.*)\n.*\((\d+) bytes\)", group[0].text).groups()
            x, y, width = (float(group[1].get(key)) for key in ("x", "y", "width"))
            boxes[name] = (int(size), x, x + width, y, group.findtext(f"{SVG}text"))
        return boxes

    def test_functions_stand_side_by_side_on_their_caller_as_wide_as_their_bytes(self):
        self.build(JOB)
        self.record("heap", "./job")
        boxes = self.draw("heap")
        self.assertEqual({name: box[0] / MIB for name, box in boxes.items()},
                         {"all": 72, "main": 72, "steady": 16, "growing": 32, "passing": 24})
        total, start, end, top, _ = boxes["main"]
        for size, left, right, y, _ in sorted(map(boxes.get, ("steady", "growing", "passing")),
                                              key=lambda box: box[1]):
            self.assertAlmostEqual(left, start, delta=1.5)
            self.assertAlmostEqual((right - left) / (end - boxes["main"][1]), size / total, 2)
            self.assertLess(y, top)
            start = right
        self.assertAlmostEqual(start, end, delta=0.2)

        self.record("after", "./job", "more")
        self.assertEqual(self.draw("after", "--base", "heap").keys(), {"all", "main", "growing"})
        self.assertEqual(self.draw("heap", "--base", "heap"), {})

    def test_it_loads_nothing_and_names_no_directory(self):
        self.build(JOB)
        self.record("heap", "./job")
        self.draw(str(self.folder / "heap"))
        self.assertNotRegex((self.folder / "out.svg").read_text(),
                            f"script|href|url\\(|@import|{self.folder.name}")

    def test_names_stay_text_whatever_bytes_they_hold(self):
        names = {
            "steady": (b"</title><script>&amp;\"']]>", "</title><script>&amp;\"']]>"),
            "growing": (b"\x1b[2J\n\x9b\xc2\x9b\xef\xbf\xbe\xed\xa0\x80\xc0\xaf",
                        r"\x1b[2J\x0a\x9b\xc2\x9b\xef\xbf\xbe\xed\xa0\x80\xc0\xaf"),
            "passing": (("\u00e9\u65e5" * 99).encode(), "\u00e9\u65e5" * 99),
        }
        program = "<a&\x1b\n>"
        self.build(JOB)
        renamings = [b"--redefine-sym=%s=%s" % (old.encode(), new)
                     for old, (new, _) in names.items()]
        subprocess.run(["objcopy", *renamings, "job", program], cwd=self.folder, check=True)
        self.record("<\a>", f"./{program}")
        boxes = self.draw("<\a>")
        self.assertEqual(boxes.keys(), {"all", "main", *(shown for _, shown in names.values())})
        self.assertRegex(boxes[names["passing"][1]][4], "\\A[\u00e9\u65e5]{9,40}\u2026\\Z")

        runs = [self.launch("--view", "<\a>", path=path) for path in ("/none", os.environ["PATH"])]
        (self.folder / program).unlink()
        runs.append(self.launch("--view", "<\a>", "--base", "<\a>"))
        self.assertIn(names["growing"][1], runs[0].stdout)
        for run in runs:
            self.assertNotRegex(run.stdout + run.stderr, "[\0-\x09\x0b-\x1f\x7f-\x9f]")

    def test_many_stacks_make_a_small_picture(self):
        self.invent("heap", [(1, 64, [4096 + 16 * n, 4096 + n % 8]) for n in range(5000)], period=1)
        self.assertEqual(sorted(box[0] for box in self.draw("heap").values()),
                         [40000] * 8 + [320000])

    def test_a_failure_leaves_the_earlier_picture_and_nothing_else(self):
        self.invent("heap", [(1, 8, [4096])])
        (self.folder / "out.svg").write_text("earlier")
        self.launch("--view", "heap", "--base", "absent", "--picture", "out.svg", status=125)
        run = self.launch("--view", "heap", "--picture", "out.svg", status=125,
                          preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (99, 99)))
        self.assertIn("cannot write out.svg: File too large", run.stderr)
        self.assertEqual((self.folder / "out.svg").read_text(), "earlier")
        self.assertCountEqual(os.listdir(self.folder), ["heap", "out.svg"])

    def test_a_profile_or_a_program_is_never_overwritten(self):
        self.invent("other", [(1, 8, [4096])])
        (self.folder / "heap").write_text((self.folder / "other").read_text(), "utf-16")
        (self.folder / "link").symlink_to("heap")
        (self.folder / "script").write_text("#!/bin/sh\n")
        for name in ("heap", "link", "other", "script"):
            before = (self.folder / name).read_bytes()
            run = self.launch("--view", "heap", "--picture", name, status=125)
            self.assertIn("will not overwrite", run.stderr)
            self.assertEqual((self.folder / name).read_bytes(), before)

    def test_a_link_and_a_mode_are_kept_and_standard_output_gets_the_picture_alone(self):
        self.invent("heap", [(1, 8, [4096])])
        target = self.folder / "target"
        target.touch(0o600)
        (self.folder / "out.svg").symlink_to(target)
        self.draw("heap")
        self.assertEqual(target.stat().st_mode & 0o777, 0o600)
        self.assertEqual(self.launch("--view", "heap", "--picture", "/dev/stdout").stdout,
                         target.read_text())


if __name__ == "__main__":
    unittest.main()
