import datetime
import json
import math
import random
import unittest
from xml.etree import ElementTree

from harness import Case, column, rows_of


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
        # Changed: new columns follow the released ones.
        columns = ",".join(list(event)[:8])
        self.assertEqual(columns, "time,earliest,latest,size,probability,kind,size_sd,end")
        self.assertEqual((event["time"], event["kind"]), (rows[250]["time"], "step"))
        self.assertAlmostEqual(float(event["size"]), 6, delta=3 * float(event["size_sd"]))
        load = json.loads(self.read("r.json"))["coefficients"][0]
        self.assertAlmostEqual(load["mean"], 0.5, delta=3 * load["sd"])
        labels = set(ElementTree.fromstring(self.read("p.svg")).itertext())
        self.assertLessEqual({"event", "steps", "drift", "cycle", "load"}, labels)

        self.assertEqual(self.run_ok(words + " --threads 1").stdout, result.stdout)
        self.run_ok("denoise d.csv --regressor load --least-size 8 --events e.csv")
        self.assertEqual(rows_of(self.read("e.csv")), [])


if __name__ == "__main__":
    unittest.main()
