"""No mode writes to a program or a library, and every other file stays writable."""

import errno
import unittest
from pathlib import Path

from running import LIBRARY, SUBJECT, ProgramTest

PROGRAMS = {
    "program": (Path("/bin/true").read_bytes(), 0o755),
    "library": (LIBRARY.read_bytes(), 0o644),
    "archive": (b"!<arch>\nmember.o/       ", 0o644),
    "thin_archive": (b"!<thin>\nmember.o/       ", 0o644),
    "linker_script": (b"/* GNU ld script */\nGROUP ( libm.so.6 )\n", 0o644),
    "script": (b"#!/bin/sh\necho hello\n", 0o755),
    "script_without_execute_bit": (b"#!/bin/sh\necho hello\n", 0o644),
    "script_without_interpreter": (b"echo hello\n", 0o755),
}
REASON = "it is a program or a library, and was left as it is"


class Overwriting(ProgramTest):
    def create(self, name, contents, mode):
        path = self.folder / name
        path.write_bytes(contents)
        path.chmod(mode)
        return path

    def test_a_variable_that_names_a_program_gets_one_line(self):
        for name, (contents, mode) in PROGRAMS.items():
            path = self.create(name, contents, mode)
            for option in ("PROFILE", "TRACE", "LOG"):
                with self.subTest(name=name, option=option):
                    self.assertEqual(self.run_with(f"{option}={name}", SUBJECT, "child").stderr,
                                     f"mymalloc: cannot open {path}: {REASON}\n")
                    self.assertEqual(path.read_bytes(), contents)

    def test_reports_go_to_stderr_instead_of_a_linked_library(self):
        path = self.create("library", *PROGRAMS["library"])
        (self.folder / "link").symlink_to(path)
        self.assertIn("live_bytes", self.run_with("LOG=link STATS=text", SUBJECT, "child").stderr)
        self.assertEqual(path.read_bytes(), PROGRAMS["library"][0])

    def test_a_name_with_the_process_id_is_checked_too(self):
        self.run_plain("sh", "-c", 'cp /bin/true t$$; LD_PRELOAD="$0" exec /bin/true', LIBRARY,
                       MYMALLOC_TRACE="t%p")
        self.assertEqual([path.read_bytes() for path in self.folder.iterdir()],
                         [PROGRAMS["program"][0]])

    def test_a_call_that_names_a_program_fails_with_one_line(self):
        path = self.create("library", *PROGRAMS["library"])
        result = self.run_with("PROFILE=heap", SUBJECT, "profiled", path, status=errno.ETXTBSY)
        self.assertEqual(result.stderr, f"mymalloc: cannot write {path}: {REASON}\n")
        self.assertEqual(path.read_bytes(), PROGRAMS["library"][0])

    def test_a_program_that_appears_during_the_run_is_not_emptied_at_exit(self):
        result = self.run_with("PROFILE=built", "cp", "/bin/true", "built")
        self.assertEqual(result.stderr, f"mymalloc: cannot write {self.folder}/built: {REASON}\n")
        self.assertEqual((self.folder / "built").read_bytes(), PROGRAMS["program"][0])

    def test_an_execute_bit_on_an_empty_file_or_on_earlier_output_is_no_obstacle(self):
        for number, options in enumerate(("PROFILE", "TRACE", "STATS=text LOG", "STATS=json LOG")):
            path = self.create(str(number), b"", 0o777)
            for _ in range(2):
                self.assertEqual(self.run_with(f"{options}={path}", SUBJECT, "child").stderr, "")
                self.assertNotEqual(path.read_bytes(), b"")


if __name__ == "__main__":
    unittest.main()
