"""When a module's file changes, its frames keep their true names or have none."""

import os
import re
import shutil
import unittest

from viewing import MIB, ViewingTest, stacks_in

NO_ID = "-Wl,--build-id=none"

# Its two builds differ only in a name.
LEAK = """#include <stdlib.h>
void *volatile block;
static void NAME(void) { block = malloc(16 << 20); block = 0; }
void enter(void) { NAME(); }
"""

# Each argument is a step: a plugin to load, a call of the last one, its unloading, or a command.
HOST = """#include <dlfcn.h>
#include <string.h>
#include <unistd.h>
int main(int argc, char **argv) {
    void *plugin = 0;
    enter();
    for (char **step = argv + 1; *step; step++) {
        if (**step == '.') plugin = dlopen(*step, RTLD_NOW);
        else if (!strcmp(*step, "call")) ((void (*)(void))dlsym(plugin, "enter"))();
        else if (!strcmp(*step, "close")) dlclose(plugin);
        else if (!strcmp(*step, "chdir")) chdir("/");
        else if (!strcmp(*step, "check")) ((long (*)(void))dlsym(0, "mymalloc_check_leaks"))();
        else { clearenv(); system(*step); }
    }
}
"""


def innermost(report):
    return re.findall(r"^    #0 (\S+)", report, re.M)


class RebuiltTest(ViewingTest):
    def build_as(self, function, name, *flags):
        is_plugin = name.endswith(".so")
        self.build(LEAK if is_plugin else LEAK + HOST, name, f"-DNAME={function}", *flags,
                   *(["-shared", "-fPIC"] if is_plugin else ["-ldl"]))

    def run_job(self, *steps):
        report = self.launch("--leaks", "--stack-depth=2", "--profile=heap", "./job", *steps).stderr
        (self.folder / "report").write_text(report)
        return report

    def viewed(self, name="heap"):
        run = self.launch("--view", name)
        stacks = stacks_in(run.stdout)
        return sorted(function for function, size, _ in stacks if size >= 16 * MIB), run.stderr

    def symbolize(self, *arguments, **more):
        return self.launch("--symbolize", *arguments, path=os.environ["PATH"], **more)

    def test_a_program_that_is_replaced_as_it_runs_keeps_its_names(self):
        for flags in ([], [NO_ID]):
            self.build_as("culprit", "job", *flags)
            self.build_as("blameless", "new", *flags)
            report = self.run_job("mv new job")
            self.assertIn(f"#0 culprit ({self.folder}/job (replaced)+0x", report)
            run = self.symbolize("report")
            self.assertEqual(innermost(run.stdout), ["culprit"])
            self.assertIn("job was replaced while it ran", run.stderr)
            names, warnings = self.viewed()
            self.assertEqual(names, ["??"])
            self.assertIn("job has changed since heap was made", warnings)

    def test_a_library_that_is_replaced_has_no_names(self):
        self.build_as("host", "job")
        for flags, steps in (([], ["call", "mv new.so a.so"]),
                             ([NO_ID], ["mv new.so a.so", "call"]),
                             ([], ["call", "check", "close", "cp new.so a.so"])):
            self.build_as("culprit", "a.so", *flags)
            self.build_as("other__", "new.so", *flags)
            self.assertCountEqual(innermost(self.run_job("./a.so", *steps))[-2:], ["host", "??"])
            self.assertNotIn("other__", self.symbolize("report").stdout)
            self.assertEqual(self.viewed()[0], ["??", "host"])

    def test_plugins_keep_their_names_after_a_chdir_and_when_they_share_addresses(self):
        self.build_as("host", "job")
        self.build_as("first", "a.so")
        self.build_as("other", "b.so", NO_ID)
        report = self.run_job("./a.so", "call", "close", "./b.so", "chdir", "call")
        self.assertCountEqual(innermost(report), ["first", "host", "other"])
        self.assertIn(f"({self.folder}/b.so+0x", report)
        self.assertEqual(self.viewed()[0], ["first", "host", "other"])

        self.build_as("newer", "new.so")
        report = self.run_job("./a.so", "call", "close", "mv new.so a.so", "./a.so", "call")
        self.assertCountEqual(innermost(report), ["??", "host", "newer"])
        self.assertEqual(self.viewed()[0], ["??", "host", "newer"])

    def test_a_plugin_without_an_id_is_not_taken_for_its_earlier_build(self):
        self.build_as("host", "job")
        self.build_as("older", "a.so", NO_ID)
        self.build_as("newer", "new.so", NO_ID)
        steps = "./a.so", "call", "check", "close", "mv new.so a.so", "./a.so", "call"
        report = self.run_job(*steps)
        self.assertNotIn("older", innermost(report.split("leaked", 1)[1]))

    def test_a_copy_of_the_same_build_will_do(self):
        self.build_as("culprit", "job")
        self.assertEqual(innermost(self.run_job("cp job new; mv new job")), ["culprit"])
        self.assertEqual(self.symbolize("report").stderr, "")
        self.assertEqual(self.viewed()[0], ["culprit"])

    def test_a_program_that_the_dynamic_linker_is_told_to_run_has_its_own_names(self):
        self.build_as("culprit", "job")
        linker = re.search(rb"/[\w/]+/ld-[\w.-]+", (self.folder / "job").read_bytes())[0]
        report = self.launch("--leaks", linker, "./job").stderr
        self.assertIn(f"#0 culprit ({self.folder}/job+", report)

    def test_symbolize_notices_other_names_other_code_and_a_later_date(self):
        self.build_as("culprit", "job")
        report = self.run_job()
        moved = LEAK.replace("{ block", '{ asm("nop; nop; nop"); block')
        for source, name in ((LEAK, "blameless"), (moved, "culprit")):
            self.build(source + HOST, "job", f"-DNAME={name}", "-ldl")
            run = self.symbolize(input=report)
            self.assertEqual(run.stdout, report)
            self.assertRegex(run.stderr, r"\A.*job has changed since the report.*\n\Z")
        self.build("\n" + LEAK + HOST, "job", "-DNAME=culprit", "-ldl")
        self.assertIn("job is newer than the report", self.symbolize("report").stderr)

    def test_a_profile_that_names_no_builds_is_read_while_its_files_are_the_same(self):
        self.build_as("culprit", "job", "-no-pie")
        self.run_job()
        text = re.sub(r"(?m)^#.*\n", "", (self.folder / "heap").read_text())
        (self.folder / "old").write_text(text)
        self.assertEqual(self.viewed("old")[0], ["culprit"])
        self.assertIn("in 0 stacks", self.launch("--view", "heap", "--base", "old").stdout)

        # The file keeps its inode, so it is told by its date, or else by its code.
        for source, date in ((LEAK, 0), (LEAK.replace("{ block", '{ asm("nop"); block'), 1 << 32)):
            self.build(source + HOST, "new", "-DNAME=blameless", "-no-pie", "-ldl")
            shutil.copyfile(self.folder / "new", self.folder / "job")
            os.utime(self.folder / "old", (date, date))
            names, warnings = self.viewed("old")
            self.assertEqual(names, ["??"])
            self.assertIn("job has changed", warnings)


if __name__ == "__main__":
    unittest.main()
