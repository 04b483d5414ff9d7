"""Other changes, segments, forecasts and interventions."""

import datetime
import json
import math
import random
import re
import unittest
from xml.etree import ElementTree

from harness import Case, column, rows_of


class Answers(Case):
    def setUp(self):
        """Five years of months: a level of 200 that falls by 20 in July 2022; and twice that."""
        super().setUp()
        rng = random.Random(4)
        lines = ["date,a,b"]
        for k in range(60):
            level = 200 - 20 * (k >= 30)
            values = (level + rng.gauss(0, 2), 2 * level + rng.gauss(0, 2))
            lines.append(f"{2020 + k // 12}-{k % 12 + 1:02}-01,{values[0]},{values[1]}")
        self.write("d.csv", "\n".join(lines))

    def test_segments_cover_the_rows(self):
        rows = self.table("denoise d.csv --column a --segments s.csv")
        first, second = segments = rows_of(self.read("s.csv"))
        names = "start end samples level level_sd slope slope_sd noise".split()
        self.assertEqual(list(first), [*names, "slope_percent", "slope_percent_sd", "per"])
        self.assertEqual([first["end"], second["start"]], ["2022-06-01", "2022-07-01"])
        self.assertEqual([first["samples"], first["per"]], ["30", "year"])
        self.assertAlmostEqual(float(first["level"]), sum(column(rows, "estimate")[:30]) / 30)
        self.assert_close(column(segments, "level_sd"), [2 / math.sqrt(30)] * 2, 0.1)
        for flags in ("--column all", "--joint"):
            self.run_ok(f"denoise d.csv {flags} --segments s.csv")
            self.assertEqual([row["column"] for row in rows_of(self.read("s.csv"))], [*"aabb"])

    def test_a_least_size_in_per_cent(self):
        self.run_ok("denoise d.csv --column a --events e.csv --least-size 5%")
        self.assert_close(column(rows_of(self.read("e.csv")), "percent"), [-10], 1)
        self.run_ok("denoise d.csv --column a --events e.csv --least-size 15%")
        self.assertEqual(rows_of(self.read("e.csv")), [])
        self.run_ok("denoise d.csv --joint --events e.csv")
        self.assertIn(",end,event,moved,prominence,percent\n", self.read("e.csv"))
        self.refused("denoise d.csv --column a --least-size x%", "--least-size")

    def test_a_forecast_goes_on_by_the_calendar(self):
        for flags in ("--column a", "--joint"):
            rows = self.table(f"denoise d.csv {flags} --forecast 3 --plot p.svg")[:63]
            dates = [row["time"] for row in rows[59:]]
            self.assertEqual(dates, ["2024-12-01", "2025-01-01", "2025-02-01", "2025-03-01"])
            self.assertEqual([rows[59]["forecast"], rows[60]["value"]], ["", ""])
            self.assert_close(column(rows[60:], "forecast"), [180] * 3, 1.5)
            self.assertLess(float(rows[60]["forecast_lower"]), 177)
            ElementTree.fromstring(self.read("p.svg"))
            self.assertIn("#1a7f52", self.read("p.svg"))
        self.refused("denoise d.csv --column a --forecast 0", "--forecast")
        self.refused("denoise d.csv --column a --forecast 2 --method tv", "--forecast")
        self.refused("denoise d.csv --column a --regressor b --forecast 2", "'b'", "missing")
        self.write("d.csv", self.read("d.csv") + "\n2025-01-01,,100\n")
        rows = self.table("denoise d.csv --column a --regressor b --with none --forecast 1")
        self.assertEqual(len(rows), 61)
        self.assertNotEqual(rows[60]["forecast"], "")

    def test_an_intervention_gives_its_effect_and_the_path_without_it(self):
        flags = "--column a --intervention 2022-07-01"
        result = self.run_ok(f"denoise d.csv {flags} --report r.json")
        self.assertRegex(result.stderr, r"intervention at 2022-07-01: .* per year")
        (effect,) = json.loads(self.read("r.json"))["interventions"]
        self.assertAlmostEqual(effect["level"], -20, delta=3 * effect["level_sd"])
        last = rows_of(result.stdout)[-1]
        width = float(last["counterfactual_upper"]) - float(last["counterfactual_lower"])
        self.assertAlmostEqual(float(last["counterfactual"]), 200, delta=0.75 * width)
        self.assertLess(width, 15)
        self.refused("denoise d.csv --column a --intervention 2031-01-01", "2031-01-01", "outside")
        self.refused("denoise d.csv --column a --intervention soon", "--intervention 'soon'")

    def test_a_saved_intervention_keeps_its_time_on_other_data(self):
        rng, start = random.Random(5), datetime.datetime(2024, 3, 1)
        hours = [start + datetime.timedelta(hours=k) for k in range(120)]
        lines = [f"{t.isoformat()},{5 * (t.day >= 4) + rng.gauss(0, 0.3)}" for t in hours]
        self.write("all.csv", "\n".join(["time,value", *lines]))
        self.write("late.csv", "\n".join(["time,value", *lines[30:]]))
        self.run_ok("fit all.csv --intervention 2024-03-04T00:00 -o m.json")
        self.assertEqual(json.loads(self.read("m.json"))["format"], 4)
        summary = self.run_ok("denoise late.csv --model m.json").stderr
        size = re.search(r"at 2024-03-04T00:00:00: the level changes by (\S+)", summary)[1]
        self.assertAlmostEqual(float(size), 5, delta=0.4)

    def test_successes_in_trials(self):
        rng, lines = random.Random(6), ["day,passed,runs"]
        for day in range(80):
            runs = rng.randint(200, 400)
            passed = sum(rng.random() < (0.9 if day < 50 else 0.8) for _ in range(runs))
            lines.append(f"{day},{passed},{runs}")
        self.write("t.csv", "\n".join(lines))
        flags = "--time day --column passed --trials runs"
        rows = self.table(f"denoise t.csv {flags} --events e.csv --plot p.svg")
        self.assert_close(column(rows, "estimate")[10::60], [0.9, 0.8], 0.012)
        self.assertEqual(column(rows_of(self.read("e.csv")), "time"), [50])
        ticks = re.findall(r"text-anchor='end'>([\d.]+)<", self.read("p.svg"))
        self.assertLessEqual(max(map(float, ticks)), 1)
        self.run_ok(f"fit t.csv {flags} -o m.json")
        self.assertEqual(json.loads(self.read("m.json"))["noise"]["name"], "binary")
        again = self.table(f"denoise t.csv {flags} --model m.json")
        self.assert_close(column(again, "estimate"), column(rows, "estimate"), 0.01)
        self.write("t.csv", "\n".join([*lines, "80,12,10"]))
        self.refused(f"denoise t.csv {flags}", "more successes than trials: 12 in 10")
        self.refused("denoise d.csv --column a --noise-law binary", "successes")

    def test_changes_are_listed_and_stored(self):
        rng, pattern = random.Random(7), [4, -6, 1, 7, -3, 0, -3]
        values = [pattern[k % 7] * (1 + (k >= 140)) + rng.gauss(0, 1) for k in range(280)]
        self.write("w.csv", "\n".join(["value", *map(str, values)]))
        self.run_ok("fit w.csv --changes season -o m.json")
        self.assertIn(140, [part.get("since") for part in json.loads(self.read("m.json"))["parts"]])
        for changes, kinds in (("all", ["season"]), ("level,slope", [])):
            self.run_ok(f"denoise w.csv --model m.json --changes {changes} --events e.csv")
            sure = [row for row in rows_of(self.read("e.csv")) if float(row["probability"]) > 0.95]
            self.assertEqual([row["kind"] for row in sure], kinds)
        self.refused("denoise w.csv --changes level,mood", "'mood'", "spread")

    def test_derivatives_under_a_logarithm_say_so(self):
        flags = "--law gaussian --order 2 --multiplying yes --derivatives"
        summary = self.run_ok(f"denoise d.csv --column a {flags}").stderr
        self.assertIn("not in the estimate's units", summary)


if __name__ == "__main__":
    unittest.main()
