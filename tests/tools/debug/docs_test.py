"""Each example in the docs prints what the page says, apart from addresses and libc's frames."""

import re
import unittest

from running import LIBRARY, ROOT, ProgramTest

EXAMPLE = re.compile(r"```c\n(/\* (\S+) \*/\n.*?)```\n\n```console\n(.*?)```", re.DOTALL)


def essentials(output):
    noise = r"^    #\d+ (_start .*|.*/libc\.so.*)\n|^(Aborted|Segmentation fault).*\n"
    output = re.sub(noise, "", output, flags=re.M)
    return re.sub(r"0x[0-9a-fA-F]+|process \d+|[( ]/.*/", "...", output)


class Docs(ProgramTest):
    def assert_examples_hold(self, page, count):
        self.need("cc")
        self.need("c++")
        examples = EXAMPLE.findall((ROOT / "docs" / page).read_text())
        self.assertEqual(len(examples), count)
        for source, name, transcript in examples:
            (self.folder / name).write_text(source)
            commands = "\n".join(re.findall(r"^\$ (.*)", transcript, re.M))
            result = self.run_plain(
                "sh", "-c", f"exec 2>&1\n{commands}", status=None, CPATH=f"{ROOT}/include",
                LIBRARY_PATH=str(LIBRARY.parent), LD_LIBRARY_PATH=str(LIBRARY.parent),
            )
            expected = re.sub(r"^\$ .*\n", "", transcript, flags=re.M)
            self.assertEqual(essentials(result.stdout), essentials(expected))

    def test_inspecting(self):
        self.assert_examples_hold("inspecting.md", 1)

    def test_debugging(self):
        self.assert_examples_hold("debugging.md", 4)


if __name__ == "__main__":
    unittest.main()
