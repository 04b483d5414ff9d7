import datetime
import random
import unittest

from harness import ReaderCase, column

HOUR = datetime.timedelta(hours=1)


def table(times):
    return "t,y\n" + "".join(f"{time},{(i * i) % 17}\n" for i, time in enumerate(times))


def roman_autumn(minutes, count):
    """Local times in Rome from 2023-10-28 22:00 UTC; at 01:00 UTC its clocks went back."""
    for k in range(count):
        utc = datetime.datetime(2023, 10, 28, 22) + k * minutes * HOUR / 60
        yield utc + HOUR * (2 if utc < datetime.datetime(2023, 10, 29, 1) else 1)


class Clocks(ReaderCase):
    def check_times(self, shown, true, flags=""):
        """The estimate is that at the true times, and rows keep their spelling."""
        expected = self.estimate(table(true), "--clock sort")
        rows = self.denoised(table(shown), flags)
        self.assert_close(column(rows, "estimate"), expected, 1e-7)
        self.assertEqual([row["time"] for row in rows], list(map(str, shown)))

    def test_midnight(self):
        seconds = [80000 + 5000 * k for k in range(45)]
        shown = [datetime.timedelta(seconds=s % 86400) for s in seconds]
        self.check_times(shown, seconds)
        self.assertRegex(self.summary, "line 4.*past midnight")
        self.check_times(shown[::-1], seconds[::-1])
        self.check_times(["23:58", "23:59", "00:00", "00:01"], [0, 60, 120, 180])
        self.check_times(["12:58", "12:59", "01:00", "01:01"], [0, 60, 120, 180])
        live = self.estimate(table(shown), "--lag 100")
        self.assert_close(live, self.estimate(table(seconds)), 1e-7)

    def test_new_times_follow_an_unwrapped_clock(self):
        data = table(["23:58", "23:59", "00:01", "00:02"])
        rows = self.denoised(data, "--upsample 4")
        self.assertEqual([row["time"] for row in rows[5:8]], ["23:59:30", "00:00:00", "00:00:30"])
        self.write("at", "time\n00:00:30\n23:59:30\n")
        expected = [float(rows[k]["estimate"]) for k in (7, 5)]
        self.assert_close(self.estimate(data, "--at at"), expected, 1e-9)

    def test_the_repeated_hour(self):
        for minutes in (10, 30, 60):
            shown, true = list(roman_autumn(minutes, 40)), [60 * minutes * k for k in range(40)]
            for flags in ("", "--time-zone Europe/Rome"):
                with self.subTest(minutes=minutes, flags=flags):
                    self.check_times(shown, true, flags)
                    self.check_times(shown[::-1], true[::-1], flags)
            self.check_times(shown, true, "--time-zone Europe/Rome --lag 50")
        rows = self.denoised(table(roman_autumn(60, 6)), "--time-zone Europe/Rome --upsample 2")
        self.assertEqual(rows[5]["time"], "2023-10-29T02:30:00+02:00")
        self.assertEqual(rows[7]["time"], "2023-10-29T02:30:00+01:00")
        long = [datetime.datetime(2023, 1, 1), *roman_autumn(10, 40)]
        self.rejects(table(long), "summer time", "--time-zone")

    def test_the_hour_that_is_skipped(self):
        spring = ["2024-03-10 01:30", "2024-03-10 03:00", "2024-03-10 03:30"]
        self.check_times(spring, [0, 1800, 3600], "--time-zone America/New_York")
        self.rejects(table(["2024-03-31 02:30"]), "line 2", "skip", flags="--time-zone Europe/Rome")
        self.rejects(table(spring), "'Mars/Base'", flags="--time-zone Mars/Base")
        self.rejects(table([1, 2]), "date", flags="--time-zone UTC")

    def test_counters(self):
        for period, first, step in [(65536, 65000, 25), (256, 200, 3), (604800, 604700, 7)]:
            true = [first + step * k for k in range(200)]
            self.check_times([time % period for time in true], true)
            self.assertIn(f"counter does at {period}", self.summary)

    def test_a_fall_with_no_certain_cause_is_named(self):
        restarted = [*range(50, 80), *range(25)]
        self.rejects(table(restarted), "line 32", "restarted", "--clock unwrap", "--clock sort")
        self.check_times(restarted, range(55), "--clock unwrap")
        self.check_times(restarted, range(55), "--clock unwrap --lag 60")
        self.rejects(table(restarted), "line 32", "--clock", flags="--lag 60 -o x")
        sweeps = [*range(256)] * 3
        self.rejects(table(sweeps), "line 258", "sweeps")
        self.check_times(sweeps, sweeps, "--pool")
        self.rejects(table([f"{h}:00" for h in range(9, 17)] * 2), "line 10")
        set_back = [f"2020-06-01 10:{m:02}" for m in [*range(30), *range(20, 50)]]
        self.rejects(table(set_back), "line 32", "put back")

    def test_tables_that_are_only_out_of_order_are_sorted(self):
        rng = random.Random(1)
        even = list(range(60))
        late = even[:10] + even[12:30] + [10, 11] + even[31:]
        uneven = [sorted(rng.uniform(5000, 6000) for _ in range(30)) for _ in range(2)]
        orders = [rng.sample(even, 60), even[::-1], even[::2] + even[1::2], even[30:] + even[:30]]
        for times in [*orders, late, sorted(even * 2), uneven[0] + uneven[1]]:
            with self.subTest(times):
                self.check_times(times, times)
        minutes = rng.sample(range(0, 1440, 20), 72)
        self.check_times([f"{m // 60}:{m % 60:02}" for m in minutes], [60 * m for m in minutes])
        twice = table(even) + table(even)[4:]
        self.assertEqual(self.estimate(twice), self.estimate(twice, "--clock sort"))

    def test_hours_alone(self):
        shown = ["2020-01-01T22Z", "2020-01-02T00+01", "20200102T00.5Z", "20200102T0200+01:00"]
        self.check_times(shown, [0, 3600, 9000, 10800])

    def test_upsampled_times_keep_their_digits(self):
        shown = ["2020-01-01T10:00:00.000000100", "2020-01-01T10:00:00.000000200"]
        rows = self.denoised(table(shown), "--upsample 4")
        self.assertEqual(rows[1]["time"], "2020-01-01T10:00:00.000000125")
        rows = self.denoised(table(["2020-01-01", "2020-01-02"]), "--upsample 3")
        self.assertEqual(rows[1]["time"], "2020-01-01T08:00:00")
        self.assertEqual(
            self.denoised(table(["25:00", "26:00"]), "--upsample 2")[1]["time"], "25:30:00"
        )


if __name__ == "__main__":
    unittest.main()
