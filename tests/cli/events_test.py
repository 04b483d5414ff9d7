"""Ranking, cutting and merging the list of events."""

import json
import math
import random
import re
import unittest

from harness import Case, column, rows_of


class Events(Case):
    def setUp(self):
        """Steps of 5, -30, 8 and 14 noise sds, and a pulse of four rows; in two columns."""
        super().setUp()
        rng = random.Random(3)
        sizes = {100: 5, 220: -30, 340: 8, 460: 14, 540: 9, 544: -9}
        levels = [sum(size for row, size in sizes.items() if row <= i) for i in range(600)]
        lines = [
            f"{i},{0.1 * (x + rng.gauss(0, 1))},{x + rng.gauss(0, 1)}" for i, x in enumerate(levels)
        ]
        self.write("d.csv", "\n".join(["t,a,b", *lines]))

    def listed(self, flags):
        self.summary = self.run_ok(f"denoise d.csv --events e.csv {flags}").stderr
        return rows_of(self.read("e.csv"))

    def test_prominence_ranks_and_cuts(self):
        events = self.listed("--column a")
        self.assertEqual(column(events, "time"), [100, 220, 340, 460, 540])
        self.assertEqual(
            re.findall(r"at (\d+), of prominence", self.summary), ["220", "460", "340"]
        )
        self.assertEqual(self.listed("--column a --most 2"), [events[1], events[3]])
        least = events[3]["prominence"]
        self.assertEqual(
            self.listed(f"--column a --least-prominence {least}"), [events[1], events[3]]
        )
        self.assertIn("at 220, of prominence", self.run_ok("denoise d.csv --column a").stderr)
        self.refused("denoise d.csv --column a --most -1", "--most")
        self.refused("denoise d.csv --column a --least-prominence -1", "--least-prominence")

    def test_the_plot_marks_prominent_events_larger(self):
        self.run_ok("denoise d.csv --column a --plot p.svg")
        sizes = [float(size) for size in re.findall(r"h([\d.]+)z", self.read("p.svg"))][-5:]
        self.assertGreater(sizes[1], sizes[3])
        self.assertGreater(sizes[3], sizes[0])

    def test_a_joint_event_has_one_prominence(self):
        events = self.listed("--column all --time t --joint --most 2")
        self.assertEqual(column(events, "time"), [220, 220, 460, 460])
        self.assertEqual(events[0]["prominence"], events[1]["prominence"])
        self.assertEqual(list(events[0])[-3:], ["event", "moved", "prominence"])

    def test_without_merging_a_pulse_is_two_steps(self):
        for flags in ["--column a", "--column all --time t --joint"]:
            events = self.listed(flags + " --merge no")
            self.assertEqual(sorted(set(column(events, "time")))[-2:], [540, 544])
            self.assertEqual({event["kind"] for event in events}, {"step"})

    def test_a_warm_up_is_saved_in_format_4(self):
        rng = random.Random(4)
        self.write(
            "w.csv", "\n".join(str(30 * math.exp(-i / 25) + rng.gauss(0, 1)) for i in range(400))
        )
        self.run_ok("fit w.csv -o m.json")
        self.assertEqual(json.loads(self.read("m.json"))["format"], 4)
        saved = self.run_ok("denoise w.csv --model m.json")
        self.assertIn("a start that settles over 2", saved.stderr)
        self.assert_close(column(rows_of(saved.stdout), "estimate")[:1], [30], 1)


if __name__ == "__main__":
    unittest.main()
