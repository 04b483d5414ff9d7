"""`saltus watch`, on files and through real pipes."""

import datetime
import json
import random
import select
import signal
import subprocess
import unittest
from xml.etree import ElementTree

from harness import ROOT, SALTUS, Case, column, rows_of

HEADER = "raised,time,kind,size,size_sd,probability,percent\n"


def values(seed=1, steps=((700, 6), (900, -9))):
    draw = random.Random(seed)
    levels = [100 + sum(size for row, size in steps if i >= row) for i in range(1000)]
    return [round(level + draw.gauss(0, 0.5), 3) for level in levels]


def lines(times=None):
    return [f"{t},{y}\n" for t, y in zip(times or range(0, 2000, 2), values())]


def dates():
    start = datetime.datetime(2024, 3, 1, 22)
    return [start + datetime.timedelta(minutes=5 * i) for i in range(1000)]


class Files(Case):
    def test_each_step_has_one_alert_and_it_says_when_it_is_ready(self):
        result = self.run_ok("watch -", text="time,ms\n" + "".join(lines()))
        alerts = rows_of(result.stdout)
        self.assertTrue(result.stdout.startswith(HEADER))
        self.assertEqual(column(alerts, "time"), [1400, 1800])
        self.assertEqual(column(alerts, "raised"), [1402, 1802])
        self.assert_close(column(alerts, "size"), [6, -9], 1.2)
        self.assertIn("ready after 30 samples: a constant", result.stderr)

    def test_sizes_and_direction(self):
        self.write("d", "time,ms\n" + "".join(lines()))
        for flags, times in (("--least-size 7%", [1800]), ("--direction up", [1400])):
            self.assertEqual(column(self.table(f"watch d {flags}"), "time"), times)
        self.refused("watch d --false-alerts 3", "false_alerts")
        self.refused("watch missing.csv", "missing.csv")

    def test_several_columns_as_json_lines(self):
        rows = zip(dates(), values(), values(2, [(800, 5)]))
        self.write("d", "time,a,b\n" + "".join(f"{t},{a},{b}\n" for t, a, b in rows))
        text = self.run_ok("watch d --column all --format jsonl").stdout
        found = [(alert["column"], alert["time"]) for alert in map(json.loads, text.splitlines())]
        times = [str(dates()[row]) for row in (700, 800, 900)]
        self.assertEqual(found, list(zip("aba", times)))

    def test_a_model_or_a_history_is_a_start(self):
        self.write("past", "time,ms\n" + "".join(lines()[:690]))
        self.write("now", "time,ms\n" + "".join(lines()[690:]))
        self.run_ok("fit past -o model.json")
        for flags in ("--history past", "--model model.json"):
            self.assertEqual(column(self.table(f"watch now {flags}"), "time"), [1400, 1800])

    def test_a_plot_marks_each_alert(self):
        rows = zip(dates(), values(), values(2, [(800, 5)]))
        self.write("d", "time,a<,b\n" + "".join(f"{t},{a},{b}\n" for t, a, b in rows))
        self.run_ok("watch d --column all --plot p.svg")
        paths = ElementTree.fromstring(self.read("p.svg")).findall(".//{*}path[@opacity='.4']")
        self.assertEqual([path.get("d").count("M") for path in paths], [2, 1])

    def test_bad_lines_get_warnings(self):
        text = lines()
        text[1], text[300], text[310] = "2,oops\n", "600,1.2.3\n", "restarting\n"
        text[320], text[330], text[340] = "2024-01-01,100\n", "5,100\n", "680,100,7,8,9\n"
        result = self.run_ok("watch -", text="time,ms\n" + "".join(text))
        self.assertEqual(column(rows_of(result.stdout), "time"), [1400, 1800])
        for words in ("line 3,", "line 302", "line 312", "line 322", "goes back"):
            self.assertIn(words, result.stderr)


class States(Case):
    def test_a_resumed_watch_gives_the_same_alerts(self):
        bare = [f"{value}\n" for value in values()]
        for head, rows in (("time,ms\n", lines(dates())), ("ms\n", bare)):
            whole = self.run_ok("watch -", text=head + "".join(rows)).stdout
            name = str(len(head))
            for first, end in ((0, 20), (20, 701), (701, 1000)):
                # As `tail` does, it repeats some rows, which only their times can tell.
                piece = rows[max(first - 5 * (rows is not bare), 0) : end]
                self.run_ok(f"watch - --state {name} -o {name}.csv", text=head + "".join(piece))
            self.assertEqual(self.read(f"{name}.csv"), whole)
            self.assertEqual(len(rows_of(whole)), 2)

    def test_a_stored_state_of_format_1_resumes(self):
        self.write("s", (ROOT / "tests/data/watch_state_1.json").read_text())
        result = self.run_ok("watch - --state s", text="time,ms\n" + "".join(lines()[100:]))
        self.assertIn("resumed after 100 samples", result.stderr)
        self.assertEqual(column(rows_of(result.stdout), "time"), [1400, 1800])

    def test_a_damaged_state_is_refused_and_left_alone(self):
        self.write("d", "time,ms\n" + "".join(lines()))
        self.run_ok("watch d --state s")
        good = self.read("s")
        newer = good.replace('"saltus_watch_state":1', '"saltus_watch_state":2')
        for text, cause in (
            (good[:-40], "JSON"),
            (good.replace('"seen":1000', '"seen":1001'), "checksum"),
            (newer, "format 2"),
            ("{}", "no watcher's state"),
        ):
            self.write("bad.state", text)
            self.refused("watch d --state bad.state", "bad.state", cause)
            self.assertEqual(self.read("bad.state"), text)
        self.refused("watch - --state s", "is of the columns", text="".join(lines(dates())))


class Pipes(Case):
    def start(self, *flags):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        command = [SALTUS, "watch", "-", *flags]
        process = subprocess.Popen(command, cwd=self.folder, bufsize=0, **pipes)
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.kill)
        process.stdin.write(("time,ms\n" + "".join(lines()[:702])).encode())
        self.assertEqual(self.next_line(process), HEADER)
        self.assertTrue(self.next_line(process).startswith("1402,1400,step,"))
        return process

    def next_line(self, process):
        self.assertTrue(select.select([process.stdout], [], [], 60)[0])
        return process.stdout.readline().decode()

    def test_ctrl_c_saves_all_but_a_line_that_is_not_whole(self):
        process = self.start("--state", "s")
        process.stdin.write(b"1404,10")
        process.send_signal(signal.SIGINT)
        self.assertEqual(process.wait(60), 0)
        self.assertEqual(json.loads(self.read("s"))["content"]["watchers"][0]["seen"], 702)
        self.assertEqual([path.name for path in self.folder.iterdir()], ["s"])

    def test_it_ends_when_its_reader_has_gone(self):
        process = self.start()
        process.stdout.close()
        self.assertEqual(process.wait(60), 0)
        self.assertNotIn(b"error", process.stderr.read())


if __name__ == "__main__":
    unittest.main()
