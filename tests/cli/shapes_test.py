"""Seasons, steps that take time, modes, and values that multiply, are held or wrap."""

import datetime
import json
import math
import random
import unittest
import zoneinfo

from harness import Case, column, rows_of


def level(row, steps):
    return sum(size for first, size in steps.items() if row >= first)


def smoothed(values, pole, times):
    for _ in range(times):
        state = 0
        values = [state := state + (1 - pole) * (value - state) for value in values]
    return values


class Shapes(Case):
    def setUp(self):
        super().setUp()
        self.random = random.Random(5)

    def noise(self, sd=1):
        return self.random.gauss(0, sd)

    def events(self, values, flags="", times=None):
        lines = [f"{t},{v!r}" for t, v in zip(times or range(len(values)), values)]
        self.write("d.csv", "\n".join(["t,v", *lines]))
        result = self.run_ok(f"denoise d.csv --events e.csv --report m.json {flags}")
        self.summary, self.rows = result.stderr, rows_of(result.stdout)
        return rows_of(self.read("e.csv"))

    def assert_model_is_kept(self, flags=""):
        self.assertEqual(json.loads(self.read("m.json"))["format"], 3)
        again = self.table(f"denoise d.csv --model m.json {flags}")
        sd = sum(column(self.rows, "sd")) / len(again)
        self.assert_close(column(again, "estimate"), column(self.rows, "estimate"), sd / 10)

    def test_opening_hours_follow_the_local_clock(self):
        start = datetime.datetime(2024, 3, 11, tzinfo=datetime.timezone.utc)
        zone = zoneinfo.ZoneInfo("Europe/Rome")
        dates = [(start + datetime.timedelta(hours=k)).astimezone(zone) for k in range(1000)]
        shop = [40 * (8 <= date.hour < 17 and date.weekday() < 5) for date in dates]
        values = [s + level(k, {610: 12}) + self.noise(2) for k, s in enumerate(shop)]
        for spelt, flags in (("%FT%T%z", ""), ("%F %T", "--time-zone Europe/Rome")):
            times = [date.strftime(spelt) for date in dates]
            events = self.events(values, flags + " --parts", times)
            self.assertEqual([event["time"] for event in events], [times[610]])
            self.assertEqual(self.summary.count("a daily and weekly pattern"), 1)
            pattern = column(self.rows, "season")
            self.assert_close([p - pattern[0] for p in pattern], shop, 3)
            self.assert_model_is_kept(flags)
        # The stored pattern suits a file that starts on another day, and one that is read live.
        self.write("late.csv", "\n".join(self.read("d.csv").splitlines()[400:]))
        for live in ("", "--lag 5"):
            rows = self.table(f"denoise late.csv --model m.json {flags} {live}")
            self.assert_close(column(rows, "estimate")[20:200], shop[419:599], 4)

    def test_a_square_wave_stays_steps_but_a_nightly_job_does_not(self):
        teeth = [6 * (k // 25 % 2) + self.noise() for k in range(400)]
        self.assertEqual(column(self.events(teeth), "time"), list(range(25, 400, 25)))
        self.assertEqual(
            self.events([9 * (k % 96 in (7, 8)) + self.noise() for k in range(900)]), []
        )
        self.assertIn("a pattern of period 96", self.summary)

    def test_a_season_can_be_named(self):
        values = [(3, -1, 0, 7, -4)[k % 5] + self.noise(0.3) for k in range(200)]
        for flags in ("--with season", "--with season=5"):
            self.assertEqual(self.events(values, flags), [])
            self.assertIn("a pattern of period 5", self.summary)
        self.refused("denoise d.csv --with season=500", "longer than the data")
        self.refused("simulate --law poisson --with season=5 --samples 9", "pattern")

    def test_steps_that_multiply_are_told_in_per_cent(self):
        pattern = [self.noise(0.2) for _ in range(7)]
        logarithm = [k / 300 + pattern[k % 7] + level(k, {330: math.log(0.8)}) for k in range(600)]
        (event,) = self.events([50 * math.exp(x + self.noise(0.02)) for x in logarithm])
        self.assertAlmostEqual(float(event["percent"]), -20, delta=0.8)
        before = 50 * math.exp(1.1 + sum(pattern) / 7)
        self.assertAlmostEqual(float(event["size"]), -0.2 * before, delta=0.01 * before)
        self.assert_model_is_kept()

    def test_a_step_that_takes_time_is_one_event(self):
        steps = {100: (30, 12), 260: (-18, 5), 420: (25, 9)}
        values = [
            self.noise(0.5)
            + sum(size * min(max((k - at + 1) / n, 0), 1) for at, (size, n) in steps.items())
            for k in range(560)
        ]
        events = self.events(values)
        self.assert_close(column(events, "time"), list(steps), 1)
        self.assert_close(column(events, "end"), [111, 264, 428], 2)
        self.assert_close(column(events, "size"), [30, -18, 25], 0.5)

    def test_a_step_that_rings_is_one_event(self):
        steps = {100: 30, 300: -24, 520: 36}
        ring = [1 - math.exp(-0.12 * k) * math.cos(0.45 * k) for k in range(800)]
        values = [
            self.noise() + sum(size * ring[k - at] for at, size in steps.items() if k >= at)
            for k in range(750)
        ]
        events = self.events(values)
        self.assert_close(column(events, "time"), list(steps), 2)
        self.assert_close(column(events, "size"), list(steps.values()), 1.5)

    def test_a_known_filter_gives_the_height_of_a_brief_pulse(self):
        # Eight parts of a step for each sample, through two poles at −0.25.
        fine = [level(k / 8, {200.5: 20, 203.5: -20, 400.5: 10}) for k in range(4800)]
        values = smoothed([v + self.noise(1.5) for v in fine], math.exp(-0.25 / 8), 2)[7::8]
        self.assertLess(max(values[:300]), 7)
        pulse, step = self.events(values, "--filter=-0.25,-0.25")
        self.assertEqual((pulse["kind"], step["kind"]), ("shock", "step"))
        self.assert_close([float(pulse["time"]), float(pulse["end"])], [200, 203], 1)
        self.assertAlmostEqual(float(pulse["size"]), 20, delta=3)
        self.assertAlmostEqual(float(step["size"]), 10, delta=0.5)
        self.assertAlmostEqual(float(step["end"]), 400 + 19, delta=2)
        self.assert_model_is_kept()
        self.refused("denoise d.csv --bessel 4", "--bessel")

    def test_three_modes(self):
        slow = self.random.choices([0, 9, 24], [5, 3, 2], k=600)
        events = self.events([level(k, {350: 5}) + s + self.noise() for k, s in enumerate(slow)])
        self.assert_close(column(events, "time"), [350], 2)
        self.assertIn("main mode", self.summary)
        self.assertAlmostEqual(column(self.rows, "estimate")[100], 0, delta=0.3)
        self.assert_model_is_kept()

    def test_held_readings_count_once(self):
        read = [level(k, {70: 5}) + self.noise() for k in range(300)]
        self.assertEqual(column(self.events([v for v in read for _ in range(3)]), "time"), [210])
        self.assertIn("300 readings", self.summary)
        self.assertAlmostEqual(column(self.rows, "sd")[100], 70**-0.5, delta=0.03)
        self.assert_model_is_kept()

    def test_angles_that_wrap(self):
        values = [(357 + level(k, {200: 30}) + self.noise(3)) % 360 for k in range(400)]
        self.events(values)
        self.assertIn("--wrap 360", self.summary)
        (event,) = self.events(values, "--wrap 360")
        self.assertAlmostEqual(float(event["size"]), 30, delta=1)
        self.assert_model_is_kept()


if __name__ == "__main__":
    unittest.main()
