"""Runs the launcher on small programs and invented profiles, each test in its own folder."""

import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

LAUNCHER = os.environ["LAUNCHER"]
MIB = 1 << 20

# Blocks this large are always sampled, and stand for themselves alone.
JOB = """#include <stdlib.h>
void *volatile block;
void steady(void) { block = malloc(16 << 20); }
void growing(void) { block = malloc(32 << 20); }
void passing(void) { block = malloc(24 << 20); }
int main(int argc, char **argv) {
    steady();
    for (int i = 0; i < argc; i++) growing();
    if (argc == 1) passing();
}
"""


def total_in(listing):
    return int(re.match(r"Total: .*? \((-?\d+) bytes\)", listing)[1])


def stacks_in(listing):
    """The innermost function of each stack, with its bytes and share."""
    found = re.findall(r"\((\d+) bytes\), ([\d.]+)%.*\n    #0 (\S+)", listing)
    return [(function, int(size), float(share)) for size, share, function in found]


class ViewingTest(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory())).resolve()

    def build(self, source, name="job", *flags, compiler="cc"):
        (self.folder / "job.c").write_text(source)
        subprocess.run([compiler, "-g", "-w", "job.c", "-o", name, *flags], cwd=self.folder,
                       check=True)

    def launch(self, *arguments, status=0, path="/nowhere", **more):
        """By default, no other tool can be found."""
        run = subprocess.run([LAUNCHER, *arguments], cwd=self.folder, env={"PATH": path},
                             capture_output=True, text=True, timeout=120, **more)
        self.assertEqual(run.returncode, status, run.stderr)
        return run

    def record(self, name, *command):
        self.launch("--stack-depth=2", f"--profile={name}", *command)
        return (self.folder / name).read_text()

    def invent(self, name, lines, period=524288):
        """A profile of lines of (blocks, bytes, addresses), in no module."""
        def amounts(blocks, size):
            return f"{blocks}: {size} [{blocks}: {size}] @"
        (self.folder / name).write_text("\n".join([
            f"heap profile: {amounts(*(sum(line[i] for line in lines) for i in (0, 1)))} "
            f"heap_v2/{period}",
            *(" ".join([amounts(*line[:2]), *map(hex, line[2])]) for line in lines),
            "", "MAPPED_LIBRARIES:", "1-2 rw-p 00000000 00:00 0 [stack]", ""]))
