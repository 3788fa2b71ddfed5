"""Runs programs under the library, each test in a folder of its own."""

import os
import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

LIBRARY = Path(os.environ["LIBRARY"])
LAUNCHER = Path(os.environ["LAUNCHER"])
GUARDED = Path(os.environ["PROGRAMS"], "guarded")
MISTAKES = Path(os.environ["PROGRAMS"], "mistakes")
LEAKY = Path(os.environ["PROGRAMS"], "leaky")
SUBJECT = Path(os.environ["PROGRAMS"], "subject")
ROOT = Path(__file__).resolve().parents[3]

FRAME = re.compile(r"^    #\d+ (\S+) \((.*)\+(0x[0-9a-f]+)\)$", re.MULTILINE)


class ProgramTest(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory())).resolve()

    @classmethod
    def build(cls, compiler, *arguments):
        """A program that lasts as long as the class's tests."""
        program = Path(cls.enterClassContext(tempfile.TemporaryDirectory()), "program").resolve()
        if shutil.which(compiler) is None:
            raise unittest.SkipTest(f"{compiler} is not installed")
        subprocess.run([compiler, "-w", *arguments, "-o", program], check=True)
        return program

    def need(self, tool):
        if shutil.which(tool) is None:
            self.skipTest(f"{tool} is not installed")

    def run_plain(self, *command, status=0, **variables):
        """Runs a command, which must end with that status unless it is None."""
        result = subprocess.run(
            command, cwd=self.folder, env={"PATH": os.environ["PATH"], **variables},
            stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=120,
        )
        if status is not None:
            self.assertEqual(result.returncode, status, result.stderr)
        return result

    def run_with(self, options, *command, status=0, **variables):
        """The same under the library. Options are written as in "DEBUG=1 LEAKS=report"."""
        variables |= dict(f"MYMALLOC_{option}".split("=", 1) for option in options.split())
        return self.run_plain(*command, status=status, LD_PRELOAD=str(LIBRARY), **variables)

    def read(self, name):
        return (self.folder / name).read_text()


def leak_totals(report):
    """The bytes and blocks of each process that reported leaks."""
    totals = re.findall(r"^mymalloc: process \d+ leaked (\d+) bytes in (\d+) block", report, re.M)
    return [(int(size), int(blocks)) for size, blocks in totals]
