"""C++'s operators, in programs that are linked and loaded in every way."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from running import LIBRARY, ROOT, ProgramTest

SOURCES = ROOT / "tests/api/programs"
SHARED = ("-Wl,--no-as-needed", str(LIBRARY), f"-Wl,-rpath,{LIBRARY.parent}")
ARCHIVE = ("-Wl,--undefined=malloc", os.environ["ARCHIVE"])
STATIC_RUNTIME = ("-static-libstdc++", "-static-libgcc")
LIBCXX = ("clang++", "-stdlib=libc++")
FAILED = "failed rightly\n"


class OperatorTest(ProgramTest):
    made = {}

    @classmethod
    def make(cls, *command):
        """The file that a compiler makes, once for all tests."""
        if command not in cls.made:
            if shutil.which(command[0]) is None:
                raise unittest.SkipTest(f"{command[0]} is not installed")
            output = Path(SCRATCH, f"made{len(cls.made)}")
            subprocess.run([*command, "-w", "-o", output], cwd=SOURCES, check=True)
            cls.made[command] = output
        return cls.made[command]

    def compiled(self, source, *flags, by=("c++",)):
        language = ("cc",) if source.endswith(".c") else (*by, "-std=c++17", "-fsized-deallocation")
        return self.make(*language, "-O2", "-fPIC", "-c", source, *flags)

    def program(self, *parts, by=("c++",)):
        return self.make(*by, self.compiled("main.c"), *parts)

    def library(self, *parts, by=("c++",)):
        return self.make(*by, "-shared", *parts)

    def version_script(self, text):
        script = Path(SCRATCH, f"versions{hash(text)}")
        script.write_text(text)
        return f"-Wl,--version-script={script}"

    def with_libcxx(self, source):
        self.need("clang++")
        if subprocess.run([*LIBCXX, "-E", "-xc++", "-"], input=b"#include <new>",
                          capture_output=True).returncode != 0:
            self.skipTest("libc++ is not installed")
        return self.compiled(source, by=LIBCXX)

    def assert_prints(self, expected, *command):
        for options in ("", "DEBUG=1", "GUARD=all"):
            result = self.run_with(options, *command)
            self.assertEqual((result.stdout, result.stderr), (expected, ""), options)


class Failure(OperatorTest):
    def test_new_calls_the_handler_and_throws(self):
        self.assert_prints(FAILED, self.program(self.compiled("failing.cpp")))

    def test_so_it_does_with_a_static_runtime(self):
        for ours in ((), SHARED, (*SHARED, "-Wl,--gc-sections", "-s")):
            program = self.program(self.compiled("failing.cpp"), *ours, *STATIC_RUNTIME)
            self.assert_prints(FAILED, program)

    def test_a_static_runtime_without_bad_alloc_still_gets_one(self):
        program = self.program(self.compiled("unnamed.cpp"), *SHARED, *STATIC_RUNTIME)
        self.assert_prints("std::bad_alloc\n", program)

    def test_such_a_program_shares_its_exceptions_with_a_plugin(self):
        program = self.program(self.compiled("unnamed.cpp"), *SHARED, *STATIC_RUNTIME)
        plugin = self.library(self.compiled("failing.cpp"))
        self.assert_prints("std::bad_alloc\n" + FAILED, program, plugin)

    def test_each_plugin_of_a_c_program_gets_its_own_runtime(self):
        failing = self.compiled("failing.cpp")
        plugins = self.library(failing, *STATIC_RUNTIME), self.library(failing)
        self.assert_prints(2 * FAILED, self.program(by=("cc",)), *plugins)

    def test_libcxx_serves_alone_and_beside_libstdcxx(self):
        failing = self.with_libcxx("failing.cpp")
        self.assert_prints(FAILED, self.program(failing, by=LIBCXX))
        # In the other order, libgcc_s is bound to LLVM's unwinder and crashes on any allocator.
        plugins = self.library(self.compiled("failing.cpp")), self.library(failing, by=LIBCXX)
        self.assert_prints(3 * FAILED, self.program(by=("cc",)), *plugins, plugins[0])
        self.assert_prints(FAILED, self.program(by=("cc",)), plugins[1])

    def test_nothrow_forms_catch_what_the_programs_own_new_throws(self):
        parts = self.compiled("failing.cpp"), self.compiled("replacements.cpp", "-DSINGLE")
        for flags in ((), (*SHARED, *STATIC_RUNTIME)):
            output = self.run_with("", self.program(*parts, *flags)).stdout
            self.assertRegex(output, f"(?s)own new.*{FAILED}")

    def test_a_plugin_may_export_its_operators_and_hide_its_runtime(self):
        hiding = self.version_script("{ global: run; _Zn*; _Zd*; local: *; };")
        failing = self.compiled("failing.cpp")
        plugin = self.library(failing, *STATIC_RUNTIME, hiding)
        self.assert_prints(FAILED, self.program(by=("cc",)), plugin)
        self.assert_prints(2 * FAILED, self.program(failing), plugin)

    def test_a_forwarded_call_still_finds_its_callers_handler(self):
        failing = self.compiled("failing.cpp")
        first = self.library(failing, self.compiled("replacements.cpp", "-DSIZED"))
        self.assert_prints(2 * FAILED, self.program(by=("cc",)), first,
                           self.library(failing, *STATIC_RUNTIME))

    def test_a_child_needs_no_lock_that_a_lost_thread_holds(self):
        result = self.run_with("", self.program(self.compiled("forking.cpp")))
        self.assertEqual(result.stdout, "the child's status is 0\n")

    def test_with_no_runtime_a_line_says_why_the_program_ends(self):
        script = "import ctypes; ctypes.CDLL(None)._Znwm(ctypes.c_size_t(1 << 62))"
        result = self.run_with("", sys.executable, "-c", script, status=-signal.SIGABRT)
        self.assertIn(f"no memory for {1 << 62} bytes, and no C++ runtime", result.stderr)


class Replacement(OperatorTest):
    """The runtime's operators are the reference for which of a program's own are called."""

    def assert_as_without_us(self, *command):
        self.assert_prints(self.run_plain(*command).stdout, *command)

    def replacements(self):
        return [self.compiled("replacements.cpp", f"-D{which}")
                for which in ("SINGLE", "ARRAY", "ALIGNED", "LEAVES")]

    def test_every_form_works_in_every_mode(self):
        program = self.program(self.compiled("every_form.cpp"))
        self.assert_as_without_us(program)
        for options in ("LEAKS=fail", "PROFILE=heap GUARD=4K", "TRACE=calls"):
            self.assertEqual(self.run_with(options, program).stderr, "")

    def test_the_other_forms_reach_those_of_the_program(self):
        for own in self.replacements():
            self.assert_as_without_us(self.program(self.compiled("every_form.cpp"), own))

    def test_so_they_do_those_of_a_library_that_comes_after_us(self):
        for own in self.replacements():
            library = self.library(own, "-Wl,-Bsymbolic,--hash-style=sysv")
            self.assert_as_without_us(
                self.program(self.compiled("every_form.cpp"), "-Wl,--no-as-needed", library))

    def test_so_they_do_those_of_the_plugin_that_brings_cxx_to_a_c_program(self):
        parts = self.compiled("every_form.cpp"), self.replacements()[0], "-Wl,--no-as-needed"
        for plugin in (self.library(*parts), self.library(*parts, "-Wl,-Bsymbolic")):
            self.assert_as_without_us(self.program(by=("cc",)), plugin)

    def test_that_plugin_stays_for_those_that_come_after_it(self):
        user = self.compiled("every_form.cpp")
        first = self.library(user, self.replacements()[0], "-Wl,--no-as-needed")
        self.run_with("", self.program(by=("cc",)), first, self.library(user))

    def test_that_plugin_may_have_a_static_runtime(self):
        plugin = self.library(self.compiled("every_form.cpp"), self.replacements()[0],
                              *STATIC_RUNTIME)
        self.assert_as_without_us(self.program(by=("cc",)), plugin)

    def test_a_plugin_that_needs_no_keeping_may_wait_for_the_first_new_as_it_loads(self):
        starting = self.compiled("starting.cpp")
        for flags in ((self.replacements()[0], "-Wl,-z,nodelete"), STATIC_RUNTIME):
            self.assert_as_without_us(self.program(by=("cc",)), self.library(starting, *flags))

    def test_operators_with_a_librarys_own_version_serve_no_other_module(self):
        for version, is_served in (("LIB_1", False), ("GLIBCXX_3.4", True)):
            script = self.version_script(version + " { global: *; };")
            library = self.library(self.replacements()[0], script)
            program = self.program(self.compiled("every_form.cpp"), "-Wl,--no-as-needed",
                                   "-lstdc++")
            result = self.run_plain(program, LD_PRELOAD=f"{LIBRARY} {library}")
            self.assertEqual("own new" in result.stdout, is_served, version)

    def test_the_operators_of_a_later_allocator_give_way_with_its_malloc(self):
        rival = self.library(self.replacements()[0],
                             self.compiled("own_malloc.c", "-fno-builtin", "-DMAY_BE_IDLE"))
        user = self.compiled("every_form.cpp")
        self.assert_prints(self.run_plain(self.program(user)).stdout,
                           self.program(user, "-Wl,--no-as-needed", rival))

    def test_the_other_forms_reach_the_programs_before_our_constructor(self):
        early = self.library(self.compiled("every_form.cpp"), "-Wl,-z,initfirst")
        self.assert_as_without_us(self.program("-Wl,--no-as-needed", early, self.replacements()[0]))

    def test_stubs_in_a_program_at_a_fixed_address_lead_to_the_right_operator(self):
        fixed = self.compiled("every_form.cpp", "-fno-pic"), "-no-pie", "-Wl,--no-as-needed"
        self.assert_as_without_us(self.program(*fixed))
        self.assert_as_without_us(self.program(*fixed, self.library(self.replacements()[0])))

    def test_new_reaches_the_programs_own_malloc(self):
        parts = self.compiled("every_form.cpp"), self.compiled("own_malloc.c", "-fno-builtin")
        self.run_with("", self.program(*parts))
        library = self.library(self.replacements()[1])
        program = self.program(*parts, "-Wl,--no-as-needed", library)
        self.assertIn("own new[] of 40", self.run_with("", program).stdout)

    def test_aligned_new_reaches_a_malloc_that_has_only_posix_memalign(self):
        own = self.compiled("own_malloc.c", "-fno-builtin", "-DONLY_POSIX_MEMALIGN")
        self.run_with("", self.program(self.compiled("every_form.cpp"), own))

    def test_a_program_with_operators_links_to_either_library(self):
        parts = self.compiled("every_form.cpp"), self.replacements()[0]
        expected = self.run_plain(self.program(*parts)).stdout
        self.assertIn("own new of 40", expected)
        for flags in (SHARED, (*SHARED, *STATIC_RUNTIME), ARCHIVE, (*ARCHIVE, "-static")):
            self.assertEqual(self.run_plain(self.program(*parts, *flags)).stdout, expected)

    def test_as_a_plugins_library_we_leave_its_blocks_to_the_hosts_malloc(self):
        plugin = self.library(self.compiled("every_form.cpp"), *SHARED)
        host = self.program(self.compiled("own_malloc.c", "-fno-builtin"), by=("cc",))
        self.run_plain(host, plugin)

    def test_so_we_do_under_deep_binding(self):
        plugin = self.library(self.compiled("trading.cpp"), *SHARED)
        main = self.compiled("main.c", "-D_GNU_SOURCE", "-DSCOPE=RTLD_DEEPBIND")
        for host in (self.make("c++", main, "-Wl,--no-as-needed"), self.make("cc", main)):
            self.assertEqual(self.run_plain(host, plugin).stdout, "traded\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as SCRATCH:
        unittest.main()
