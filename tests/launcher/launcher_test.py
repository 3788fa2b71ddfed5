"""The mymalloc command, as a user runs it."""

import json
import os
import re
import shutil
import signal
import subprocess
import tempfile
import unittest
from pathlib import Path

LAUNCHER = Path(os.environ["LAUNCHER"])
LIBRARY = Path(os.environ["LIBRARY"])


class LauncherTest(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.scratch = Path(scratch.name).resolve()

    def launch(self, *arguments, launcher=LAUNCHER, text_in="", **variables):
        return subprocess.run(
            [launcher, *arguments], env={"PATH": os.environ["PATH"], **variables},
            cwd=self.scratch, input=text_in, capture_output=True, text=True, check=False,
        )

    def compile(self, source, *flags):
        (self.scratch / "program.c").write_text(source)
        subprocess.run(["cc", "-g", "-w", *flags, "program.c", "-o", "my program"],
                       cwd=self.scratch, check=True)
        return self.scratch / "my program"

    def copy_to(self, name):
        (self.scratch / name / "bin").mkdir(parents=True)
        shutil.copy(LIBRARY, self.scratch / name)
        return shutil.copy(LAUNCHER, self.scratch / name / "bin")

    def test_arguments_reach_the_program_untouched(self):
        for separator in ([], ["--"]):
            run = self.launch(*separator, "printf", "[%s]", "--debug", "", "a b", "*")
            self.assertEqual((run.stdout, run.stderr), ("[--debug][][a b][*]", ""))

    def test_exit_status_and_signals_are_the_programs(self):
        self.assertEqual(self.launch("sh", "-c", "exit 42").returncode, 42)
        self.assertEqual(self.launch("sh", "-c", "kill -USR1 $$").returncode, -signal.SIGUSR1)

    def test_flags_become_variables(self):
        run = self.launch("--stats", "--debug", "--leaks=report", "--profile", "p.%p",
                          "--trace=/dev/null", "env")
        for line in ("STATS=text", "DEBUG=1", "LEAKS=report", f"PROFILE={self.scratch}/p.%p",
                     "TRACE=/dev/null"):
            self.assertIn(f"MYMALLOC_{line}", run.stdout.splitlines())

    def test_a_flag_whose_mode_is_off_says_so(self):
        (self.scratch / "patterns").write_text("leak:nothing\n")
        for flag, mode in (
            ("--guard-side=before", "--guard"), ("--mismatches=ignore", "--debug"),
            ("--leaks-in=toplevel", "--leaks"), ("--leaks-shown=3", "--leaks"),
            ("--suppressions=patterns", "--leaks"), ("--profile-at=peak", "--profile"),
            ("--dump-signal=USR2", "--stats"), ("--dump-every=1h", "--profile"),
            ("--stack-depth=5", "--debug"),
        ):
            with self.subTest(flag):
                on = mode + "=heap" * (mode == "--profile")
                for others in ([], [on, f"{mode}=off"]):
                    run = self.launch(flag, *others, "true")
                    self.assertEqual(run.returncode, 0)
                    self.assertRegex(run.stderr, f"{flag.split('=')[0]} turns nothing on.* {mode}")
                self.assertNotIn("turns nothing on", self.launch(flag, on, "true").stderr)

    def test_a_variable_can_be_the_mode_of_a_flag(self):
        self.assertEqual(self.launch("--guard-side=before", "true", MYMALLOC_GUARD="1M").stderr, "")

    def test_a_flag_before_symbolize_says_that_it_does_nothing(self):
        run = self.launch("--debug", "--symbolize", text_in="a line\n")
        self.assertEqual((run.returncode, run.stdout), (0, "a line\n"))
        self.assertIn("--debug does nothing", run.stderr)

    def test_further_suppressions_add_to_the_first(self):
        program = self.compile("""
            #include <stdlib.h>
            void *volatile block;
            void first(void) { block = malloc(8); block = 0; }
            void second(void) { block = malloc(8); block = 0; }
            int main(void) { first(); second(); free(malloc(8)); }
        """)
        for name in ("first", "second", "a:b"):
            (self.scratch / name).write_text(f"leak:^{name}$\n")
        for files, status in (
            (["first"], 23), (["first", "second"], 0), (["first", "off", "second"], 23),
            (["a:b"], 23), (["a:b", "first"], 125), (["first", "a:b"], 125),
        ):
            flags = [f"--suppressions={name}" for name in files]
            self.assertEqual(self.launch("--leaks=fail", *flags, program).returncode, status, files)

    def test_the_working_directory_holds_no_process_id(self):
        self.scratch /= "100%pass%%p"
        self.scratch.mkdir()
        (self.scratch / "patterns").write_text("leak:nothing\n")
        run = self.launch("--leaks", "--suppressions", "patterns", "--log", "log", "--trace", "t%p",
                          "sh", "-c", "echo $$")
        self.assertEqual((run.stderr, (self.scratch / "log").read_text()), ("", ""))
        self.assertCountEqual(os.listdir(self.scratch), ["patterns", "log", f"t{int(run.stdout)}"])

    def variables_from(self, *flags):
        run = self.launch(*flags, "env")
        self.assertEqual(run.returncode, 0, run.stderr)
        return set(re.findall(r"^MYMALLOC_(.*)", run.stdout, re.MULTILINE))

    def test_a_value_follows_its_flag_in_either_way_and_a_switch_needs_none(self):
        self.assertEqual(
            self.variables_from("--limit", "512 MiB", "--huge-pages=never", "--background",
                                "--debug=no", "--dump-signal", "USR2", "--retain="),
            {"LIMIT=512 MiB", "HUGE_PAGES=never", "BACKGROUND=1", "DEBUG=no", "DUMP_SIGNAL=USR2",
             "RETAIN="})

    def test_words_that_name_no_file_create_none(self):
        for log in ("-", "stderr"):
            run = self.launch("--profile", "off", "--trace=0", "--log", log, "--stats", "true")
            self.assertIn("live_bytes", run.stderr)
        self.assertEqual(list(self.scratch.iterdir()), [])

    def test_a_shortened_flag_is_not_made_ambiguous_by_a_longer_one(self):
        self.assertEqual(self.variables_from("--sta", "--d", "--l=fail", "--prof", "off"),
                         {"STATS=text", "DEBUG=1", "LEAKS=fail", "PROFILE=off"})

    def test_h_is_help(self):
        run = self.launch("-h")
        self.assertEqual((run.returncode, run.stdout), (0, self.launch("--help").stdout))
        self.assertIn("Usage:", run.stdout)

    def test_the_program_runs_on_the_library(self):
        statistics = json.loads(self.launch("--stats=json", "cat", "/dev/null").stderr)
        self.assertGreater(statistics["peak_mapped_bytes"], 0)

    def test_leaks_can_fail_a_program(self):
        program = self.compile("#include <stdlib.h>\n"
                               "int main(void) { for (int i = 0; i < 9; i++) malloc(9); }")
        self.assertEqual(self.launch("--leaks=fail", program).returncode, 23)
        self.assertEqual(self.launch("--leaks", program).returncode, 0)

    def test_an_existing_preload_is_kept(self):
        run = self.launch("printenv", "LD_PRELOAD", LD_PRELOAD="libm.so.6")
        self.assertEqual(run.stdout, f"{LIBRARY.parent.resolve()}/{LIBRARY.name}:libm.so.6\n")

    def test_it_works_from_a_path_with_spaces_and_through_a_link(self):
        (self.scratch / "link").symlink_to(self.copy_to("two words"))
        run = self.launch("sh", "-c", "cd /; cat /proc/self/maps", launcher=self.scratch / "link")
        self.assertEqual(run.stderr, "")
        self.assertIn(f"two words/{LIBRARY.name}", run.stdout)

    def test_a_path_that_cannot_be_preloaded_from_is_refused(self):
        run = self.launch("true", launcher=self.copy_to("a:b"))
        self.assertEqual(run.returncode, 125)
        self.assertIn("use a path without ':'", run.stderr)

    def test_a_missing_library_is_named(self):
        launcher = self.copy_to("alone")
        (self.scratch / "alone" / LIBRARY.name).unlink()
        self.assertIn(f"cannot find {LIBRARY.name}", self.launch("true", launcher=launcher).stderr)

    def test_a_static_program_or_interpreter_gets_a_warning_and_runs(self):
        static = self.compile("int main(void) { return 7; }", "-static").rename(self.scratch / "s")
        script = self.scratch / "script"
        script.write_text(f"#! {static} -x\n")
        script.chmod(0o755)
        for program in ("s", script):
            run = self.launch(program, PATH=f"/nowhere:{self.scratch}")
            self.assertEqual(run.returncode, 7)
            self.assertIn(f"warning: {static} is statically linked", run.stderr)

    def test_a_setuid_program_gets_a_warning(self):
        program = self.compile("int main(void) { return 0; }")
        program.chmod(0o4700)
        self.assertIn("is setuid or setgid", self.launch(program).stderr)

    def test_a_go_program_gets_a_warning_if_something_is_to_happen_at_exit(self):
        program = self.compile('__attribute__((section(".go.buildinfo"))) char info[] = "Go";\n'
                               "int main(void) { return 0; }")
        self.assertIn("is a Go program", self.launch("--leaks=fail", program).stderr)
        self.assertIn("is a Go program", self.launch(program, MYMALLOC_DEBUG="1").stderr)
        self.assertEqual(self.launch("--guard=1M", "--leaks=off", program).stderr, "")

    def test_guard_means_all_unless_it_has_a_size(self):
        self.assertEqual(self.variables_from("--guard"), {"GUARD=all"})
        self.assertEqual(self.variables_from("--guard=64M", "--guard-side", "before"),
                         {"GUARD=64M", "GUARD_SIDE=before"})

    def test_mistakes_get_a_message_and_a_status_of_their_own(self):
        for arguments, status, words in (
            ([], 125, "no program to run"),
            (["--bogus", "true"], 125, "--bogus"),
            (["--stats=xml", "true"], 125, "--stats takes text or json, not 'xml'"),
            (["--limit", "true"], 125, "--limit takes a size in bytes"),
            (["-x", "true"], 125, "unrecognized option '-x'"),
            (["--trace"], 125, "requires an argument"),
            (["--profile=", "true"], 125, "needs a file name"),
            (["--symbolize", "absent"], 125, "cannot read absent"),
            (["--guard=often", "true"], 125, "--guard takes all, or a size in bytes"),
            (["--suppressions", "absent", "true"], 125, "--suppressions cannot read 'absent'"),
            (["--suppressions", ".", "true"], 125, "Is a directory"),
            (["/"], 126, "cannot run /"),
            (["no-such-program"], 127, "cannot run no-such-program"),
        ):
            run = self.launch(*arguments)
            self.assertEqual(run.returncode, status, arguments)
            self.assertIn(words, run.stderr)

    def assert_file_is_refused(self, arguments, words):
        run = self.launch(*arguments, "touch", "ran")
        self.assertEqual(run.returncode, 125, arguments)
        self.assertRegex(run.stderr, rf"\Amymalloc: --\w+ expects .* a file .*{words}.*\n\Z")
        self.assertFalse((self.scratch / "ran").exists())

    def test_an_executable_is_refused_as_a_file(self):
        program = Path(shutil.copy("/bin/true", self.scratch / "tool"))
        (self.scratch / "link").symlink_to(program)
        for flag in ("--profile", "--trace"):
            for name in ("./tool", "tool", "link", program):
                self.assert_file_is_refused([flag, name], "is executable")
                self.assert_file_is_refused([f"{flag}={name}"], "is executable")
        self.assertEqual(program.read_bytes(), Path("/bin/true").read_bytes())

    def test_a_flag_is_refused_as_a_file(self):
        for flag in ("--profile", "--trace"):
            for name in ("--debug", "--", "-x"):
                self.assert_file_is_refused([flag, name], "looks like a flag")
                self.assert_file_is_refused([f"{flag}={name}"], "looks like a flag")
        self.assertEqual(list(self.scratch.iterdir()), [])

    def test_a_command_on_the_path_is_refused_as_a_file(self):
        for flag in ("--profile", "--trace"):
            self.assert_file_is_refused([flag, "env"], "is the program /.*/env")
        self.assertEqual(list(self.scratch.iterdir()), [])

    def test_a_file_may_be_named_like_a_command_or_a_flag_on_purpose(self):
        for arguments, name in ((["--trace", "./env"], "env"), (["--trace=cat"], "cat"),
                                (["--trace", "./-x"], "-x")):
            self.assertEqual(self.launch(*arguments, "true").stderr, "")
            self.assertIn("= Start", (self.scratch / name).read_text())

    def test_devices_and_pipes_serve_as_files(self):
        run = self.launch("--profile", "/dev/null", "--trace", "/dev/stdout", "true")
        self.assertEqual((run.returncode, run.stderr), (0, ""))
        self.assertIn("= Start", run.stdout)
        os.mkfifo(self.scratch / "pipe", 0o755)
        with open(os.open(self.scratch / "pipe", os.O_RDONLY | os.O_NONBLOCK)) as pipe:
            self.assertEqual(self.launch("--trace", "pipe", "true").stderr, "")
            self.assertIn("= Start", pipe.read())

    def test_standard_output_serves_as_a_file_whatever_its_mode(self):
        with open(os.memfd_create("output")) as output:
            subprocess.run([LAUNCHER, "--trace", "/dev/stdout", "true"], stdout=output, check=True)
            self.assertIn("= Start", output.read())

    def test_the_version_is_the_projects(self):
        self.assertEqual(self.launch("--version").stdout, f"mymalloc {os.environ['VERSION']}\n")


if __name__ == "__main__":
    unittest.main()
