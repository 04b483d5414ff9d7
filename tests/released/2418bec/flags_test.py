import re
import unittest

from harness import Case


class Help(Case):
    def same(self, start, first, *others):
        for other in others:
            self.assertEqual(self.output(f"{start} {other}"), self.output(f"{start} {first}"))

    def output(self, words):
        return self.run_ok(words).stdout

    def test_every_command_has_help(self):
        self.same("", "--help", "-h")
        commands = re.findall(r"^  ([a-z]+) ", self.output("-h"), re.MULTILINE)
        # Changed: new commands follow the released ones.
        self.assertEqual(commands[:5], ["denoise", "interpolate", "fit", "simulate", "explore"])
        for command in commands:
            self.same("", f"{command} --help", f"{command} -h", f"-h {command}")
            result = self.run_ok(f"{command} -h")
            self.assertEqual(result.stderr, "")
            self.assertIn(f"Usage: saltus {command}", result.stdout)
            self.assertLessEqual(max(map(len, result.stdout.splitlines())), 100)


if __name__ == "__main__":
    unittest.main()
