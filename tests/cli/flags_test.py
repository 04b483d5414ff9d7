import re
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
    def test_a_value_follows_a_blank_or_an_equals_sign(self):
        self.same(DENOISE, "--upsample 2", "--upsample=2", "--upsample= 2")
        self.misused(f"{DENOISE} --upsample", "--upsample")
        self.misused(f"{DENOISE} --plot=", "--plot")
        self.misused(f"{DENOISE} -o", "--output")

    def test_empty_values(self):
        for flag in ["--plot", "--lambda"]:
            self.assertEqual(self.output(DENOISE, flag, ""), self.output(DENOISE))
        for flag in ["--order", "--method", "--level", "--grid"]:
            self.misused(DENOISE, flag, more=[flag, ""])

    def test_the_output(self):
        self.same(DENOISE, "", "-o -", "-o-", "--output -", "--output=-")
        for flag, name in [("-o a", "a"), ("-ob", "b"), ("--output=c", "c"), ("-o=e", "=e")]:
            self.assertEqual(self.output(f"{DENOISE} {flag}"), "")
            self.assertEqual(self.read(name), self.output(DENOISE))

    def test_values_may_begin_with_a_minus(self):
        self.same(f"{DENOISE} --start zero", "--level -5", "--level=-5")
        self.same(DENOISE, "--poles -0.1+2j,-0.1-2j", "--poles=-0.1+2j,-0.1-2j")
        self.write("d", "1\n-9999\n--\n4\n")
        rows = self.table(f"{DENOISE} --missing -9999 --missing --")
        self.assertEqual([row["value"] for row in rows], ["1", "", "", "4"])

    def test_the_file_goes_anywhere(self):
        self.write("-5", DATA)
        self.write("--pool", DATA)
        self.write("fit", DATA)
        others = ["d", "-", "-5", "fit", "-- d", "-- --pool", "d --"]
        self.same("denoise", f"d {GIVEN}", *(f"{GIVEN} {other}" for other in others))
        self.misused(f"denoise {GIVEN} -- d --pool", "--pool")
        self.misused(f"{DENOISE} -- --pool", "--pool")

    def test_repeats(self):
        self.misused(f"{DENOISE} --order 1 --order 1", "--order")
        self.misused(f"{DENOISE} -o a --output b", "--output")
        self.write("d", "a,b\n1,5\n2,3\n4,9\n")
        self.same(f"{DENOISE} --time none", "--column all", "--column a --column=b")
        self.misused(f"{DENOISE} --column a b", "'b'")

    def test_switches(self):
        on = [f"--parts={word}" for word in ["", "true", "YES", "on", "t", "1", "2"]]
        off = [f"--parts={word}" for word in ["false", "No", "off", "f", "0", "-1"]]
        self.same(DENOISE, "--parts", "--parts --parts", "--parts=0 --parts", *on)
        self.same(DENOISE, "", "--parts --parts=0", *off)
        self.assertNotEqual(self.output(f"{DENOISE} --parts"), self.output(DENOISE))
        self.misused(f"{DENOISE} --parts=maybe", "--parts", "maybe")
        self.misused(f"{DENOISE} --parts true", "true")

    def test_no_check(self):
        self.write("d", "".join(f"{50 * (k * k % 7)}\n" for k in range(300)))
        cases = {"": True, "--no-check": False, "--no-check=true": False, "--no-check=false": True}
        for flag, warns in cases.items():
            self.assertEqual("warning" in self.run_ok(f"{DENOISE} {flag}").stderr, warns, flag)

    def test_choices_take_any_case(self):
        self.same("denoise d --sigma 1 --noise 2", "--law gaussian", "--law GausSian")
        self.same(DENOISE, "", "--method MMSE", "--decimal Point")
        self.misused(f"{DENOISE} --method mm", "--method", "'mm'", "mmse, map")

    def test_whole_numbers(self):
        self.same(f"{SIMULATE} --samples", "10", "+10", "010", "0xa")
        for text in ["1e3", "2.0", "nan", "-1", "99999999999999999999"]:
            self.misused(f"{SIMULATE} --samples {text}", "--samples", text)

    def test_seeds(self):
        self.same(f"{SIMULATE} --samples 2 --seed", 2**64 - 1, -1, 2**64)
        self.misused(f"{SIMULATE} --samples 2 --seed 1.5", "--seed", "1.5")

    def test_real_numbers(self):
        self.same(f"{SIMULATE} --samples 2 --step", "10", "+10", "1e1", "010", "0xa")
        self.misused(f"{SIMULATE} --samples 2 --step 1x", "--step", "1x")
        for text in ["nan", "1e999"]:
            self.refused(f"{DENOISE} --tolerance {text}", "tolerance")
            self.misused(f"{DENOISE} --level {text}", "--level", text)


class Mistakes(FlagCase):
    def test_ranges(self):
        self.run_ok(f"{DENOISE} --threads 0 --event-probability 1 --least-size 0")
        for pair in [
            "--order 0",
            "--order 9",
            "--threads 1025",
            "--lag -1",
            "--grid 0",
            "--event-probability 1.5",
            "--least-size -1",
            "--least-size inf",
        ]:
            self.misused(f"{DENOISE} {pair}", *pair.split())

    def test_flags_that_exclude_each_other(self):
        self.misused(f"{DENOISE} --at d --upsample 2", "--at", "--upsample")
        self.misused(f"{DENOISE} --error 1 --exposure 1", "--error", "--exposure")
        self.misused(f"{DENOISE} --lag 1 --parts=false", "--lag", "--parts")

    def test_required_flags(self):
        self.misused("denoise", "FILE is required")
        self.misused(SIMULATE, "--samples is required")

    def test_unknown_and_abbreviated_flags(self):
        for word in [
            "--bogus",
            "--bogus=1",
            "-x",
            "-xh",
            "extra",
            "fit",
            "--version",
            "--check",
            "--deriv",
            "--upsam=2",
            "--upsam",
            "--p",
            "--hel",
        ]:
            self.misused(f"{DENOISE} {word}", f"'{word}'")
        self.misused(f"fit d {GIVEN} --upsample 2", "--upsample")

    def test_a_command_is_needed(self):
        self.misused("", "subcommand", "denoise")
        for word in ["smooth", "den", "Denoise", "--vers"]:
            self.misused(word, "subcommand", f"'{word}'")


class Help(FlagCase):
    def test_the_version(self):
        self.assertRegex(self.output("--version"), r"\A[0-9.]+\n\Z")

    def test_every_command_has_help(self):
        self.same("", "--help", "-h")
        commands = re.findall(r"^  ([a-z]+) ", self.output("-h"), re.MULTILINE)
        released = ["denoise", "interpolate", "fit", "simulate", "explore"]
        self.assertEqual(commands, [*released, "watch"])
        for command in commands:
            self.same("", f"{command} --help", f"{command} -h", f"-h {command}")
            result = self.run_ok(f"{command} -h")
            self.assertEqual(result.stderr, "")
            self.assertIn(f"Usage: saltus {command}", result.stdout)
            self.assertLessEqual(max(map(len, result.stdout.splitlines())), 100)

    def test_flags_are_listed_by_group(self):
        blocks = self.output("denoise -h").split("\n\n")
        groups = {re.match(r"\w+", block)[0]: " ".join(block.split()) for block in blocks}
        for group, entry in [
            ("Options", "-o, --output FILE"),
            ("Options", "mmse, map, lmmse, tv, log"),
            ("Options", "Not with --upsample, --lag"),
            ("Model", "--clip LOW,HIGH"),
            ("Model", "from 1 to 8"),
            ("Input", "--where COLUMN=TEXT ..."),
        ]:
            self.assertIn(entry, groups[group])


if __name__ == "__main__":
    unittest.main()
