"""What is reported at exit, and where reports, profiles and traces go."""

import json
import signal
import unittest

from running import SUBJECT, ProgramTest

# How the blocks of the parent and of a child show in each kind of file.
MARKS = {"TRACE": (" 0x1000000\n", " 0x2000000\n"), "PROFILE": (" 16777216 [", " 33554432 [")}


class AtExit(ProgramTest):
    def test_both_forms_of_the_statistics_have_the_same_figures(self):
        stats = json.loads(self.run_with("STATS=json", SUBJECT, "child").stderr)
        self.assertEqual(list(stats), [
            "pid", "live_blocks", "live_bytes", "largest_block", "cached_bytes", "free_bytes",
            "returned_bytes", "mapped_bytes", "peak_mapped_bytes", "resident_bytes",
            "peak_resident_bytes",
            "dirty_bytes", "dirty_limit", "huge_bytes", "fragmentation", "classes",
        ])
        self.assertEqual(stats["largest_block"], 0x2000000)
        in_classes = sum(row["live_bytes"] for row in stats["classes"])
        self.assertEqual(stats["live_bytes"], 0x2000000 + in_classes)
        text = self.run_with("STATS=text", SUBJECT, "child").stderr
        for name in ("live_blocks", "live_bytes", "largest_block"):
            self.assertRegex(text, rf"\n  {name} +{stats[name]}\n")
        for row in stats["classes"]:
            self.assertRegex(text, "\n" + "".join(f" +{value}" for value in row.values()) + "\n")

    def test_the_debug_mode_validates_the_heap(self):
        report = self.run_with("DEBUG=1", SUBJECT, "overflow", status=-signal.SIGABRT).stderr
        self.assertRegex(report, r"\Amymalloc: exit\(\): corrupted fence: .*\n  at offset 10 of")

    def test_validation_gives_no_false_alarm_while_threads_use_their_caches(self):
        self.assertEqual(self.run_with("", SUBJECT, "validate_under_load").stderr, "")


class Files(ProgramTest):
    def test_children_leave_their_parents_file_alone(self):
        for option, (of_parent, of_child) in MARKS.items():
            with self.subTest(option=option):
                (self.folder / option).write_text("from an earlier run")
                _, *children = self.run_with(f"{option}={option}", SUBJECT, "family").stdout.split()
                self.assertEqual(len(children), 3)
                self.assertIn(of_parent, self.read(option))
                self.assertNotRegex(self.read(option), f"earlier|{of_child.strip(' [')}")
                for child in children:
                    self.assertIn(of_child, self.read(f"{option}.{child}"))

    def test_a_process_keeps_its_file_across_exec(self):
        self.run_with("TRACE=log", SUBJECT, "exec_child")
        self.assertEqual([path.name for path in self.folder.iterdir()], ["log"])
        self.assertIn(" 0x2000000\n", self.read("log"))

    def test_each_process_fills_in_its_id(self):
        result = self.run_with("TRACE=t%p PROFILE=p%p LOG=%p.log STATS=json", SUBJECT, "family")
        self.assertEqual((result.stderr, len(list(self.folder.iterdir()))), ("", 4 * 3))
        for pid in result.stdout.split():
            self.assertEqual(json.loads(self.read(f"{pid}.log"))["pid"], int(pid))
            self.assertTrue(self.read(f"t{pid}").startswith("= Start\n"))
            self.assertTrue(self.read(f"p{pid}").startswith("heap profile:"))

    def test_only_the_name_holds_a_process_id_and_it_can_be_escaped(self):
        self.folder /= "100%pass"
        self.folder.mkdir()
        pids = self.run_with("TRACE=%%t%%p", SUBJECT, "family").stdout.split()
        self.assertCountEqual([path.name for path in self.folder.iterdir()],
                              ["%%t%p", *(f"%%t%p.{pid}" for pid in pids[1:])])

    def test_processes_share_a_log_by_appending(self):
        pids = self.run_with("LOG=log STATS=json", SUBJECT, "family").stdout.split()
        logged = [str(json.loads(line)["pid"]) for line in self.read("log").splitlines()]
        self.assertCountEqual(logged, pids)

    def test_a_file_that_cannot_be_opened_gets_one_line(self):
        for option in ("TRACE", "PROFILE", "LOG"):
            with self.subTest(option=option):
                self.assertEqual(
                    self.run_with(f"{option}=no/file", SUBJECT, "threaded").stderr,
                    f"mymalloc: cannot open {self.folder}/no/file: No such file or directory\n",
                )
        self.assertIn("too long", self.run_with("LOG=" + "x/" * 3000, SUBJECT, "child").stderr)

    def test_a_full_disk_gets_one_line(self):
        for option in ("TRACE", "PROFILE"):
            self.assertEqual(
                self.run_with(f"{option}=/dev/full", SUBJECT, "child").stderr,
                "mymalloc: cannot write /dev/full: No space left on device\n",
            )

    def test_reports_go_to_stderr_if_the_log_cannot_be_opened(self):
        self.assertIn("live_bytes", self.run_with("LOG=no/log STATS=text", SUBJECT, "child").stderr)

    def test_reports_arrive_after_stderr_is_closed_and_stay_out_of_its_successor(self):
        result = self.run_with("STATS=text", SUBJECT, "close_stderr", "own")
        self.assertIn("live_bytes", result.stderr)
        self.assertEqual(self.read("own"), "")
        self.assertIn("live_bytes", self.run_with("STATS=text", "ls").stderr)

    def test_files_outlast_a_program_that_takes_every_descriptor(self):
        options = "TRACE=TRACE PROFILE=PROFILE LOG=log STATS=text"
        self.run_with(options, SUBJECT, "take_descriptors", "own")
        self.assertEqual(self.read("own"), "")
        self.assertIn("live_bytes", self.read("log"))
        for option, marks in MARKS.items():
            for mark in marks:
                self.assertIn(mark, self.read(option))


if __name__ == "__main__":
    unittest.main()
