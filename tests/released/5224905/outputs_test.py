import subprocess
import unittest

from harness import GIVEN, SALTUS, Case


class Outputs(Case):
    def setUp(self):
        super().setUp()
        self.write("d.csv", "1\n2\n4\n")
        self.expected = self.run_ok(f"denoise d.csv {GIVEN}").stdout

    def test_an_open_descriptor_is_added_to(self):
        (self.folder / "link").symlink_to("/dev/stdout")
        for ending in ["/dev/stdout >>", "/dev/fd/3 3>>", "/proc/self/fd/1 >>", "link >>"]:
            with self.subTest(ending):
                self.write("log", "kept\n")
                command = f"'{SALTUS}' denoise d.csv {GIVEN} -o {ending}log 2>/dev/null"
                subprocess.run(["bash", "-c", command], cwd=self.folder, check=True)
                self.assertEqual(self.read("log"), "kept\n" + self.expected)

    def test_links_are_followed(self):
        (self.folder / "runs").mkdir()
        (self.folder / "runs/latest").symlink_to("new.csv")
        (self.folder / "out").symlink_to("runs/latest")
        self.run_ok(f"denoise d.csv {GIVEN} -o out")
        self.assertEqual(self.read("runs/new.csv"), self.expected)
        self.assertTrue((self.folder / "out").is_symlink())
        (self.folder / "other").symlink_to("e.csv")
        self.refused(f"denoise d.csv {GIVEN} -o other --events e.csv", "two outputs")
        (self.folder / "loop").symlink_to("loop")
        self.refused(f"denoise d.csv {GIVEN} -o loop", "loop")


if __name__ == "__main__":
    unittest.main()
