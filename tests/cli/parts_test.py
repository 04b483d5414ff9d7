import datetime
import json
import math
import random
import unittest
from xml.etree import ElementTree

from harness import NILE, Case, column, rows_of


class Parts(Case):
    def write_station(self):
        """Every fifth day: a step of 6 at row 250, 31 a year, a yearly cycle, and 0.5 × load."""
        rng = random.Random(5)
        lines = ["date,height,load"]
        for i in range(500):
            years, load = 5 * i / 365.25, rng.uniform(0, 8)
            height = 6 * (i >= 250) + 31 * years + 3 * math.sin(2 * math.pi * years) + 0.5 * load
            date = datetime.date(2010, 1, 1) + datetime.timedelta(5 * i)
            lines.append(f"{date},{height + rng.gauss(0, 0.5)},{load}")
        self.write("d.csv", "\n".join(lines))

    def test_the_parts_are_found_named_and_drawn(self):
        self.write_station()
        words = "denoise d.csv --regressor load --parts --activity"
        result = self.run_ok(words + " --events e.csv --plot p.svg --report r.json")
        self.assertRegex(result.stderr, r"signal: steps, .*a drift of 31(\.\d)? a year")
        self.assertIn("a yearly cycle", result.stderr)
        rows = rows_of(result.stdout)
        self.assertEqual(list(rows[0])[:8], "time value estimate sd lower upper jump steps".split())
        parts = [column(rows, name) for name in ("steps", "load", "drift", "cycle")]
        self.assert_close([sum(row) for row in zip(*parts)], column(rows, "estimate"), 1e-8)
        self.assertAlmostEqual(column(rows, "activity")[250], 6, delta=0.5)

        (event,) = rows_of(self.read("e.csv"))
        columns = "time,earliest,latest,size,probability,kind,size_sd,end,prominence,percent"
        self.assertEqual(",".join(event), columns)
        self.assertEqual((event["time"], event["kind"]), (rows[250]["time"], "step"))
        self.assertAlmostEqual(float(event["size"]), 6, delta=3 * float(event["size_sd"]))
        load = json.loads(self.read("r.json"))["coefficients"][0]
        self.assertAlmostEqual(load["mean"], 0.5, delta=3 * load["sd"])
        labels = set(ElementTree.fromstring(self.read("p.svg")).itertext())
        self.assertLessEqual({"event", "steps", "drift", "cycle", "load"}, labels)

        self.assertEqual(self.run_ok(words + " --threads 1").stdout, result.stdout)
        self.run_ok("denoise d.csv --regressor load --least-size 8 --events e.csv")
        self.assertEqual(rows_of(self.read("e.csv")), [])

    def test_format_2_serves_every_command(self):
        self.write_station()
        given = "d.csv --regressor load --law poisson --with drift,cycle=365.25,red"
        self.run_ok(f"fit {given} -o m.json")
        model = json.loads(self.read("m.json"))
        self.assertEqual((model["format"], model["poles"]), (2, ["0"]))
        self.assertEqual(model["parts"][1]["period"], 365.25)
        direct = self.run_ok(f"denoise {given}").stdout
        self.assertEqual(self.run_ok("denoise d.csv --model m.json").stdout, direct)
        live = self.table("denoise d.csv --model m.json --lag 3")
        last = column(rows_of(direct), "estimate")[-4:]
        self.assert_close(column(live, "estimate")[-4:], last, 0.01)

        drawn = column(self.table("simulate --model m.json --samples 2 --step 365.25"), "truth")
        self.assertAlmostEqual(drawn[1] - drawn[0], 31, delta=0.3)
        for command in ["interpolate", "denoise --method tv", "denoise --method lmmse"]:
            result = self.run_ok(f"{command} d.csv --column height --model m.json")
            self.assertIn("only the main part", result.stderr)

    def test_a_named_model_gets_no_parts_and_always_has_events(self):
        for law, count in [("gaussian", 0), ("poisson --diffusion auto", 1), ("poisson", 1)]:
            self.run_ok(f"denoise --law {law} --events e.csv --report r.json", NILE)
            self.assertEqual(len(rows_of(self.read("e.csv"))), count, law)
            self.assertEqual(json.loads(self.read("r.json"))["format"], 1)

    def test_refusals(self):
        self.write("d.csv", "time,value,x\n0,1,1\n1,2,\n2,4,3\n")
        self.refused("denoise d.csv --with tides", "no part 'tides'", "drift")
        self.refused("denoise d.csv --with cycle=-1", "positive")
        self.refused("denoise d.csv --regressor x", "line 3", "regressor")
        self.refused("denoise d.csv --method tv --parts", "--parts")
        part = '{"format": 2, "parts": [{"kind": "drift", "period": 3}]}'
        self.refused("denoise d.csv --model -", "no 'period'", text=part)


if __name__ == "__main__":
    unittest.main()
