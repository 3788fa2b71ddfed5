"""The trace, as glibc's mtrace command reads it."""

import re
import unittest

from running import SUBJECT, ProgramTest


class Trace(ProgramTest):
    def test_every_call_is_logged_even_without_a_normal_exit(self):
        self.run_with("TRACE=log", SUBJECT, "traced")
        first, *lines = self.read("log").splitlines()
        self.assertEqual(first, "= Start")
        form = rf"@ {re.escape(str(SUBJECT))}:\[0x\w+\] (.) (?:0x\w+|\(nil\))( 0x\w+)?"
        self.assertEqual([re.fullmatch(form, line).expand(r"\1\2") for line in lines], [
            "+ 0x10", "<", "> 0x493e0", "-", "+ 0xa", "-", "+ 0x123",
            "! 0x7fffffffffffffff", "+ 0x7fffffffffffffff",
        ])

    def test_mtrace_names_the_line_of_the_one_block_that_is_not_freed(self):
        self.need("mtrace")
        self.run_with("TRACE=log", SUBJECT, "traced")
        verdict = self.run_plain("mtrace", SUBJECT, "log", status=1).stdout
        [(size, source, line)] = re.findall(r"^0x\w+ +(0x\w+) +at (.*):(\d+)", verdict, re.M)
        self.assertEqual(size, "0x123")
        self.assertIn("the line that mtrace names", self.read(source).splitlines()[int(line) - 1])

    def test_the_calls_of_threads_are_in_an_order_that_mtrace_accepts(self):
        self.need("mtrace")
        self.run_with("TRACE=log", SUBJECT, "threaded")
        self.assertGreater(self.read("log").count("\n"), 8000)
        verdict = self.run_plain("mtrace", "log", status=1).stdout
        self.assertNotRegex(verdict, "duplicate|never alloc'd")


if __name__ == "__main__":
    unittest.main()
