import json
import math
import random
import unittest

from harness import Case, column, rows_of


def poisson(rng, mean):
    count, total = 0, rng.expovariate(1)
    while total < mean:
        count, total = count + 1, total + rng.expovariate(1)
    return count


class Instruments(Case):
    def write_values(self, values):
        self.write("d.csv", "t,v\n" + "".join(f"{i / 4},{v}\n" for i, v in enumerate(values)))

    def check_model_serves_every_command(self, flags=""):
        self.run_ok(f"fit d.csv {flags} -o m.json")
        self.assertEqual(json.loads(self.read("m.json"))["format"], 2)
        direct = column(self.table(f"denoise d.csv {flags}"), "estimate")
        stored = column(self.table("denoise d.csv --model m.json"), "estimate")
        self.assert_close(stored, direct, 1e-6)
        for words in ["--lag 3", "--method tv", "--paths 2"]:
            self.assertEqual(len(self.table(f"denoise d.csv --model m.json {words}")), len(direct))
        self.assertEqual(len(self.table("interpolate d.csv --model m.json")), len(direct))
        self.assertEqual(len(self.table("simulate --model m.json --samples 30")), 30)

    def test_counts(self):
        rng = random.Random(1)
        self.write_values(poisson(rng, 0.4 if i < 200 else 4) for i in range(400))
        self.assertIn("Poisson counts", self.run_ok("denoise d.csv").stderr)
        self.check_model_serves_every_command()
        self.write_values([1, 2.5, 3])
        self.refused("denoise d.csv --noise-law counts", "whole number", "2.5")

    def test_exposures_give_a_rate(self):
        rng = random.Random(2)
        exposures = [rng.choice([0.5, 2, 8]) for _ in range(300)]
        lines = [f"{i},{poisson(rng, 3 * live)},{live}" for i, live in enumerate(exposures)]
        self.write("d.csv", "t,n,live\n" + "\n".join(lines))
        rows = self.table("denoise d.csv --column n --exposure live --events e.csv")
        self.assert_close(column(rows, "estimate"), [3] * 300, 3 * math.sqrt(3 / sum(exposures)))
        self.assertEqual(rows_of(self.read("e.csv")), [])

    def test_rounded_values(self):
        rng = random.Random(3)
        self.write_values(round(rng.gauss(7.3 if i < 200 else 9.9, 0.3)) / 8 for i in range(400))
        self.assertIn("a grid of 0.125", self.run_ok("denoise d.csv").stderr)
        self.check_model_serves_every_command()

    def test_a_clipped_level_is_found_beyond_the_limit(self):
        rng = random.Random(4)
        self.write_values(min(rng.gauss(1 if i < 300 else 5.3, 1), 5) for i in range(600))
        self.assertIn("--clip", self.run_ok("denoise d.csv").stderr)
        last = self.table("denoise d.csv --clip ,5")[-50]
        self.assertAlmostEqual(float(last["estimate"]), 5.3, delta=0.25)
        self.check_model_serves_every_command("--clip ,5")
        self.refused("denoise d.csv --clip 5", "LOW,HIGH")

    def test_a_changing_noise_is_a_column(self):
        rng = random.Random(5)
        self.write_values(rng.gauss(0, 0.2 if i < 250 else 2) for i in range(500))
        noise = column(self.table("denoise d.csv"), "noise")
        self.assert_close([noise[50] / 0.2, noise[450] / 2], [1, 1], 0.15)
        self.assertNotIn("noise", self.table("denoise d.csv --variation none")[0])
        self.check_model_serves_every_command()

    def test_an_outage_is_named_and_stored(self):
        rng = random.Random(8)
        self.write_values([0 if 80 <= i < 130 else rng.gauss(40, 2) for i in range(240)])
        result = self.run_ok("denoise d.csv --events e.csv --report m.json")
        self.assertIn("rows 80 to 129 hold one value", result.stderr)
        self.assertEqual(column(rows_of(self.read("e.csv")), "time"), [20, 32.5])
        stored = json.loads(self.read("m.json"))
        self.assertEqual((stored["format"], stored["noise"]["outages"]), (4, True))
        again = column(self.table("denoise d.csv --model m.json"), "estimate")
        self.assertEqual(again[80:130], [0] * 50)
        self.assert_close(again[130:], [40] * 110, 0.5)
        self.assertNotIn("one value", self.run_ok("denoise d.csv --outages no").stderr)

    def test_activity_of_jumps_that_go_up(self):
        rng = random.Random(6)
        level, values = 0, []
        for i in range(400):
            level = 0.9 * level + 2 * (i % 50 == 20)
            values.append(level + rng.gauss(0, 0.15))
        self.write_values(values)
        flags = "--law poisson --jumps up --poles auto"
        activity = column(self.table(f"denoise d.csv {flags} --activity"), "activity")
        self.assertGreaterEqual(min(activity), 0)
        self.assert_close(activity[20::50], [2] * 8, 0.35)
        self.check_model_serves_every_command(flags)


if __name__ == "__main__":
    unittest.main()
