"""real_data.py SALTUS FOLDER: scores the events of the call with no options against known ones.

FOLDER holds tcpd/, gnss/, latency/ and well_log.csv. NAME.csv has its answer in NAME.truth.csv.
"""

import collections
import csv
import pathlib
import sys

import numpy as np

import program

MARGIN = 5


def truth_of(file: pathlib.Path) -> list[dict[str, str]]:
    return list(csv.DictReader(file.with_suffix(".truth.csv").read_text().splitlines()))


def f1(truth: list[dict[str, str]], column: str, times: list[float]) -> float:
    """TCPD's: precision against all annotators, recall averaged over them, and 0 marked by all."""
    marks: dict[str, set[float]] = collections.defaultdict(lambda: {0.0})
    for row in truth:
        marks[row["annotator"]].add(float(row[column] or 0))
    found = {0.0, *times}
    precision = program.matches(set().union(*marks.values()), found, MARGIN) / len(found)
    recall = np.mean([program.matches(own, found, MARGIN) / len(own) for own in marks.values()])
    return float(2 * precision * recall / (precision + recall))


def score_tcpd(folder: pathlib.Path) -> None:
    scores = []
    for file in program.series_in(folder):
        run = program.denoise(file)
        scores.append([f1(truth_of(file), "time", run.times), f1(truth_of(file), "time", [])])
        print(f"{file.stem:20} {len(run.events):3} events, F1 {scores[-1][0]:.2f}", end="")
        print(f" (none: {scores[-1][1]:.2f}), {run.seconds:.1f} s")
    print("mean F1 {:.3f} (none: {:.3f})".format(*np.mean(scores, axis=0)))


def score_gnss(folder: pathlib.Path) -> None:
    for file in program.series_in(folder):
        run = program.denoise(file)
        breaks = truth_of(file)
        large = {
            float(row["time"])
            for row in breaks
            if abs(float(row["rough_size_mm"])) > 3 * float(row["white_noise_mm"])
        }
        known = program.matches({float(row["time"]) for row in breaks}, set(run.times), MARGIN)
        print(
            f"{file.stem:20} {program.matches(large, set(run.times), MARGIN)} of {len(large)} large"
            f" breaks, {len(run.events) - known} events outside the catalogue, {run.seconds:.1f} s"
        )


def score_latency(folder: pathlib.Path) -> None:
    """F2, within two samples."""
    scores = []
    for file in program.series_in(folder):
        marks = {float(row["time"]) for row in truth_of(file)}
        found = {time for time, _ in program.denoise(file).edges}
        scores.append(5 * program.matches(marks, found, 2) / (4 * len(marks) + len(found)))
        print(f"{file.stem:20} {len(found):3} changes, {len(marks)} marked, F2 {scores[-1]:.2f}")
    print(f"median F2 {np.median(scores):.2f}")


def main() -> None:
    folder = pathlib.Path(sys.argv[2])
    score_tcpd(folder / "tcpd")
    score_gnss(folder / "gnss")
    score_latency(folder / "latency")
    well_log = folder / "well_log.csv"
    run = program.denoise(well_log)
    # Its annotators saw every sixth sample.
    score = f1(truth_of(well_log), "tcpd_index", [round(time / 6) for time in run.times])
    print(f"{well_log.stem:20} {len(run.events):3} events, F1 {score:.2f}, {run.seconds:.1f} s")


if __name__ == "__main__":
    main()
