"""Columns that share their jumps."""

import json
import random
import unittest
import xml.dom.minidom

from harness import Case, column, rows_of


def table(sizes, rows=300):
    """Each column steps by its size into row 120, in noise of sd 1 and units of its own."""
    rng = random.Random(len(sizes))
    lines = ["t," + ",".join(f"c{k}" for k in range(len(sizes)))]
    for row in range(rows):
        cells = [(k + 1) * rng.gauss(size * (row >= 120), 1) for k, size in enumerate(sizes)]
        lines.append(",".join(map(str, [row / 2, *cells])))
    return "\n".join(lines) + "\n"


class Joint(Case):
    def test_one_event_names_its_columns(self):
        self.write("a.csv", table([5, 0, -4]))
        rows = self.table("denoise a.csv --time t --joint --events e.csv --plot p.svg")
        self.assertEqual(len(rows), 900)
        events = rows_of(self.read("e.csv"))
        named = [(e["event"], e["column"], e["time"]) for e in events]
        self.assertEqual(named, [("1", "c0", "60.0"), ("1", "c2", "60.0")])
        self.assert_close(column(events, "size"), [5, -12], 1)
        xml.dom.minidom.parseString(self.read("p.svg"))

    def test_many_columns_are_a_heat_map(self):
        self.write("a.csv", table([1] * 20))
        self.run_ok("denoise a.csv --time t --joint --plot p.svg")
        self.assertIn("1 event in 20 channels; each one", self.read("p.svg"))

    def test_a_note_suggests_it(self):
        for sizes, is_suggested in (([5, -4], True), ([5, 0], False)):
            said = self.run_ok("denoise - --time t --column all", text=table(sizes)).stderr
            self.assertEqual("--joint" in said, is_suggested)

    def test_a_model_is_saved_loaded_and_simulated(self):
        self.write("a.csv", table([5, 3, -4]))
        fitted = self.table("denoise a.csv --time t --joint")
        self.run_ok("fit a.csv --time t --joint -o m.json")
        self.assertEqual(json.loads(self.read("m.json"))["format"], 3)
        flags = "--time t --model m.json --column c2 --column c0 --column c1"
        loaded = [row for row in self.table(f"denoise a.csv {flags}") if row["column"] == "c0"]
        self.assert_close(column(loaded, "estimate"), column(fitted[:300], "estimate"), 0.05)
        drawn = self.table("simulate --model m.json --samples 20000 --step 0.5")
        jumps = [
            {i for i in range(1, len(truth)) if truth[i] != truth[i - 1]}
            for truth in (column(drawn, "c0_truth"), column(drawn, "c2_truth"))
        ]
        self.assertGreater(len(jumps[0] & jumps[1]), 0.6 * len(jumps[0]))
        self.refused("denoise a.csv --model m.json --noise 2", "joint")
        self.refused("denoise a.csv --joint --method tv", "--joint")


if __name__ == "__main__":
    unittest.main()
