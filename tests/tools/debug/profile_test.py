"""The heap profile, as the tools that read it see it."""

import errno
import unittest

from running import SUBJECT, ProgramTest


class Profile(ProgramTest):
    def megabytes_by_function(self, tool, *arguments):
        self.need(tool)
        lines = self.run_plain(tool, "--text", *arguments).stdout.splitlines()
        rows = [line.split() for line in lines if "%" in line]
        return {row[5]: float(row[0]) for row in rows if float(row[0]) != 0}

    def assert_near(self, found, expected):
        """Within three standard deviations, for 256 samples."""
        self.assertEqual(found.keys(), expected.keys())
        for function, megabytes in expected.items():
            self.assertAlmostEqual(found[function], megabytes, delta=megabytes * 3 / 16)

    def test_both_tools_find_the_live_bytes_of_each_function(self):
        self.run_with("PROFILE=heap", SUBJECT, "profiled")
        self.assertRegex(self.read("heap"), r"\Aheap profile: .* @ heap_v2/524288\n")
        for tool in ("google-pprof", "jeprof"):
            with self.subTest(tool=tool):
                self.assert_near(
                    self.megabytes_by_function(tool, SUBJECT, "heap"),
                    {"keep_small_blocks": 128, "keep_mixed_blocks": 256},
                )

    def test_freed_blocks_count_as_allocated_in_the_debug_mode_too(self):
        self.run_with("PROFILE=heap DEBUG=1", SUBJECT, "profiled")
        live = {"keep_small_blocks": 128, "keep_mixed_blocks": 256}
        self.assert_near(self.megabytes_by_function("google-pprof", SUBJECT, "heap"), live)
        self.assert_near(
            self.megabytes_by_function("google-pprof", "--alloc_space", SUBJECT, "heap"),
            live | {"keep_nothing": 256},
        )

    def test_a_call_writes_the_profile_of_that_moment(self):
        (self.folder / "early").write_text("an older and longer file\n" * 10000)
        self.run_with("PROFILE=heap", SUBJECT, "profiled", "early")
        self.assertNotIn("older", self.read("early"))
        self.assert_near(
            self.megabytes_by_function("google-pprof", SUBJECT, "early"), {"keep_small_blocks": 128}
        )

    def test_a_call_that_fails_says_why(self):
        self.run_with("", SUBJECT, "profiled", "early", status=errno.ENOTSUP)
        self.run_with("PROFILE=heap", SUBJECT, "profiled", "missing/early", status=errno.ENOENT)
        self.run_with("PROFILE=heap", SUBJECT, "profiled", "/dev/full", status=errno.ENOSPC)


if __name__ == "__main__":
    unittest.main()
