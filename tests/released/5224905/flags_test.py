import unittest

from harness import GIVEN, Case

DENOISE = f"denoise d {GIVEN}"
SIMULATE = f"simulate {GIVEN}"
DATA = "1\n2\n4\n"


class FlagCase(Case):
    def setUp(self):
        super().setUp()
        self.write("d", DATA)

    def output(self, words, *more):
        return self.run_ok(words, *more, text=DATA).stdout

    def same(self, start, first, *others):
        expected = self.output(f"{start} {first}")
        for other in others:
            with self.subTest(other):
                self.assertEqual(self.output(f"{start} {other}"), expected)

    def misused(self, words, *causes, more=()):
        with self.subTest(words):
            result = self.call(words, *more)
            self.assertEqual((result.returncode, result.stdout), (2, ""), result.stderr)
            for cause in causes:
                self.assertIn(cause, result.stderr)


class Spellings(FlagCase):
    def test_whole_numbers(self):
        # Changed: 010 is ten.
        self.same(f"{SIMULATE} --samples", "8", "+8", "08", "0x8")
        for text in ["1e3", "2.0", "nan", "-1", "99999999999999999999"]:
            self.misused(f"{SIMULATE} --samples {text}", "--samples", text)


if __name__ == "__main__":
    unittest.main()
