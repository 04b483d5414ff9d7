"""alerts.py SALTUS [FOLDER]: times live pushes beside FOCuS, and scores the alerts on real series.

saltus-bench must lie beside SALTUS. FOLDER is as for labelled.py.
"""

import csv
import dataclasses
import json
import pathlib
import subprocess
import sys
import time

import numpy as np
from changepoint_online import Focus, Gaussian

import labelled
import program

SAMPLES = 1_000_000
FOCUS_THRESHOLD = 11  # about one false alert in 10,000 samples of white noise


def focus_seconds() -> float:
    """For a sample of steps like the watcher's. It starts again after each alert."""
    random = np.random.default_rng(2)
    jumps = (random.random(SAMPLES) < 0.002) * random.normal(0, 5, SAMPLES)
    values = (jumps.cumsum() + random.normal(size=SAMPLES)).tolist()
    detector, start = Focus(Gaussian()), time.perf_counter()
    for value in values:
        detector.update(value)
        if detector.statistic() > FOCUS_THRESHOLD:
            detector = Focus(Gaussian())
    return (time.perf_counter() - start) / SAMPLES


def print_times() -> None:
    command = [str(pathlib.Path(program.path()).with_name("saltus-bench")), str(SAMPLES)]
    command += ["--benchmark_filter=^pushes/", "--benchmark_format=json"]
    runs = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["benchmarks"]
    focus = focus_seconds()
    print(f"FOCuS takes {1e6 * focus:.3g} µs a sample")
    print("pushes, mean µs, over FOCuS's, 99.9th percentile in µs, longest in ms")
    for run in runs:
        figures = 1e6 * run["mean"], run["mean"] / focus, 1e6 * run["rare"], 1e3 * run["longest"]
        print(run["name"].split("/")[1], *(f"{x:.3g}" for x in figures), sep=", ")


def with_alerts(series: labelled.Series, file: pathlib.Path) -> labelled.Series:
    """An alert is dated by its `time`, and none has an end."""
    command = [program.path(), "watch", str(file)]
    lines = subprocess.run(command, capture_output=True, check=True, text=True).stdout.splitlines()
    rows = [{**row, "kind": "step", "prominence": "0"} for row in csv.DictReader(lines)]
    return dataclasses.replace(series, events=rows)


def print_scores(root: pathlib.Path) -> None:
    print("field, F1 of the alerts, F1 of the batch call")
    both = []
    for folder in sorted(path for path in root.iterdir() if path.is_dir()):
        files = program.series_in(folder)
        files = [file for file in files if file.read_text().partition("\n")[0].count(",") == 1]
        if files:
            batch = [labelled.read(file) for file in files]
            live = [with_alerts(*pair) for pair in zip(batch, files)]
            both.append([labelled.scores(field, 0)[2] for field in (live, batch)])
            print(folder.name, *(f"{x:.2f}" for x in both[-1]), sep=", ")
    print("mean, {:.3f}, {:.3f}".format(*np.mean(both, axis=0)))


if __name__ == "__main__":
    print_times()
    if len(sys.argv) > 2:
        print_scores(pathlib.Path(sys.argv[2]))
