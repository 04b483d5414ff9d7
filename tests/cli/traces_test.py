"""--levels, --one-model, --by and --label."""

import json
import random
import unittest
from xml.etree import ElementTree

from harness import Case, column, rows_of


def gating(seed, count=800):
    """States, and their values at 5 and 9."""
    draw, states = random.Random(seed), [0]
    while len(states) < count:
        states.append(states[-1] ^ (draw.random() < 0.05))
    return states, [round(5 + 4 * state + draw.gauss(0, 0.6), 3) for state in states]


def benchmarks(count=8, commits=60):
    """Each takes 10 (k + 1) seconds until commit 20 + k, and then changes by 2 k − 5 per cent."""
    draw, text = random.Random(3), "bench,commit,seconds\n"
    for i in range(commits):
        for k in range(count):
            level = 10 * (k + 1) * (1 + (2 * k - 5) / 100 * (i >= 20 + k))
            text += f"b{k},h{i}x,{level * draw.gauss(1, 0.002):.4f}\n"
    return text


class Levels(Case):
    def setUp(self):
        super().setUp()
        self.states, values = gating(1)
        self.write("d", "t,v\n" + "".join(f"{i / 4},{v}\n" for i, v in enumerate(values)))

    def test_states_dwells_rates_and_plot(self):
        result = self.run_ok("denoise d --levels auto --segments s --plot p.svg --report r")
        rows, dwells = rows_of(result.stdout), rows_of(self.read("s"))
        self.assertGreater(sum(a == b for a, b in zip(column(rows, "state"), self.states)), 795)
        self.assertGreater(min(column(rows, "state_probability")), 0.5)
        spread = [float(one["state"]) for one in dwells for _ in range(int(one["samples"]))]
        self.assertEqual(spread, column(rows, "state"))
        levels = json.loads(self.read("r"))["level_estimates"]
        self.assert_close([one["value"] for one in levels], [5, 9], 0.1)
        for one in levels:
            self.assertAlmostEqual(one["mean_dwell"], 5, delta=3 * one["mean_dwell_sd"])
        for words in ("level 1: ", "mean dwell", "briefer than 0.25", "rates: "):
            self.assertIn(words, result.stderr)
        self.assertIn("level 1: ", "".join(ElementTree.fromstring(self.read("p.svg")).itertext()))

    def test_a_stored_model_gives_the_same_and_simulates(self):
        first = self.table("denoise d --levels 2 --report m")
        self.assertEqual(json.loads(self.read("m"))["format"], 4)
        self.assertEqual(self.table("denoise d --model m"), first)
        drawn = self.table("simulate --model m --samples 300 --step 0.25")
        self.assert_close(column(drawn, "truth"), [5 + 4 * s for s in column(drawn, "state")], 0.1)

    def test_refusals(self):
        self.refused("denoise d --levels 0", "--levels", "'auto'")
        self.refused("denoise d --levels 2 --forecast 3", "levels take no")
        self.refused("denoise d --levels 2 --with kinks", "no other part may jump")
        self.refused("denoise - --levels 4", "4 levels cannot be fitted", text="v\n1.5\n2\n7\n")

    def test_one_model_for_traces_of_any_length(self):
        traces = {f"m{k}": gating(k, 40 + 3 * k) for k in range(15)}
        rows = (f"{name},{v}\n" for name, (_, values) in traces.items() for v in values)
        self.write("long", "molecule,fret\n" + "".join(rows))
        flags = "long --by molecule --levels auto --one-model"
        found = self.table(f"denoise {flags} --plot p.svg")
        truth = [state for states, _ in traces.values() for state in states]
        self.assertLess(sum(a != b for a, b in zip(column(found, "state"), truth)), 5)
        self.run_ok(f"fit {flags} -o m")
        self.assertEqual(self.table("denoise long --by molecule --model m"), found)


class LongTables(Case):
    def test_the_worst_regressions_by_commit(self):
        self.write("d", benchmarks())
        flags = "--by bench --label commit --direction up --least-size 4% --rank percent --most 2"
        rows = self.table(f"denoise d {flags} --events e --segments s --plot p.svg")
        events = rows_of(self.read("e"))
        self.assertEqual(
            [(e["column"], e["label"]) for e in events], [("b7", "h27x"), ("b6", "h26x")]
        )
        self.assert_close(column(events, "percent"), [9, 7], 0.3)
        self.assertEqual(
            [(r["column"], r["time"], r["label"]) for r in rows[61:62]], [("b1", "1", "h1x")]
        )
        last = rows_of(self.read("s"))[-1]
        self.assertEqual((last["column"], last["label"], last["end_label"]), ("b7", "h27x", "h59x"))
        self.assertIn(">h27x<", self.read("p.svg"))

    def test_a_bad_trace_is_named_and_loses_no_other(self):
        self.write("d", benchmarks(3).replace("b1,h7x,", "b1,h7x,oops") + "empty,h0x,NaN\n")
        result = self.run_ok("denoise d --by bench")
        self.assertEqual({row["column"] for row in rows_of(result.stdout)}, {"b0", "b2"})
        for words in ("trace 'b1': line 24", "trace 'empty': "):
            self.assertIn(words, result.stderr)

    def test_a_table_that_is_not_split_names_the_flags(self):
        self.write("d", benchmarks(2))
        warning = self.run_ok("denoise d").stderr
        for words in ("--by 'bench'", "--where 'bench=b0'"):
            self.assertIn(words, warning)

    def test_traces_count_time_in_one_unit(self):
        days = [f"2024-03-{day:02}" for day in range(1, 11)]
        rows = [f"a,{day},{i % 3}\nb,{day} 06:30,{i % 4}\n" for i, day in enumerate(days)]
        self.write("d", "site,when,value\n" + "".join(rows))
        models = json.loads(self.run_ok("fit d --by site").stdout)["columns"]
        self.assertEqual([one["time_unit"] for one in models], ["seconds"] * 2)

    def test_a_watch_takes_keys_and_labels_and_resumes(self):
        head, *lines = benchmarks(2, 700).splitlines(keepends=True)
        lines[1301::2] = [line.replace("x,1", "x,2") for line in lines[1301::2]]
        flags = "watch - --by bench --label commit --least-size 20%"
        whole = self.run_ok(flags, text=head + "".join(lines)).stdout
        found = [(row["column"], row["time"], row["label"]) for row in rows_of(whole)]
        self.assertEqual(found, [("b1", "650", "h650x")])
        for piece in (lines[:1302], lines[1302:]):
            self.run_ok(f"{flags} --state s -o alerts", text=head + "".join(piece))
        self.assertEqual(self.read("alerts"), whole)
        self.refused("watch - --state s", "with --by", text="seconds\n1\n2\n")


if __name__ == "__main__":
    unittest.main()
