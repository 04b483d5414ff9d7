"""Runs the command line as a user would, for the studies that score it."""

import csv
import dataclasses
import pathlib
import resource
import subprocess
import sys
import tempfile
import time

import numpy as np


@dataclasses.dataclass
class Run:
    events: list[dict[str, str]]
    summary: str
    seconds: float
    processor_seconds: float
    peak_bytes: int
    output: bytes = b""  # the table, unless it is long

    @property
    def times(self) -> list[float]:
        return [float(event["time"]) for event in self.events]

    @property
    def edges(self) -> list[tuple[float, float]]:
        """The time and the probability of each change, of which a shock has two."""
        return [
            (float(event[edge]), float(event["probability"]))
            for event in self.events
            for edge in ("time", "end")[: 1 + (event["kind"] == "shock")]
        ]

    @property
    def columns(self) -> np.ndarray:
        return np.genfromtxt(self.output.splitlines(), delimiter=",", names=True)


def children_seconds() -> float:
    return float(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]))


def denoise(file: pathlib.Path, *flags: str) -> Run:
    """The program is the script's first argument. GNU time reports its own peak, not ours."""
    with tempfile.TemporaryDirectory() as folder:
        events = pathlib.Path(folder, "events.csv")
        command = ["time", "-f%M", sys.argv[1], "denoise", str(file), "--events", str(events)]
        start, used = time.perf_counter(), children_seconds()
        result = subprocess.run(
            [*command, "-o", f"{folder}/out.csv", *flags], capture_output=True, text=True
        )
        seconds, used = time.perf_counter() - start, children_seconds() - used
        if result.returncode != 0:
            raise RuntimeError(f"{file}: {result.stderr}")
        summary, _, kilobytes = result.stderr.rstrip().rpartition("\n")
        rows = list(csv.DictReader(events.read_text().splitlines()))
        table = pathlib.Path(folder, "out.csv")
        output = table.read_bytes() if table.stat().st_size < 2e8 else b""
        return Run(rows, summary, seconds, used, 1024 * int(kilobytes), output)


def denoise_values(values: np.ndarray, *flags: str) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        file = pathlib.Path(folder, "trace.npy")
        np.save(file, values)
        return denoise(file, *flags)


def series_in(folder: pathlib.Path) -> list[pathlib.Path]:
    return sorted(file for file in folder.glob("*.csv") if ".truth" not in file.name)


def matches(marks: set[float], detections: set[float], margin: float) -> int:
    """How many marks have a detection of their own within the margin."""
    left = set(detections)
    for mark in sorted(marks):
        near = [time for time in left if abs(time - mark) <= margin]
        if near:
            left.remove(min(near, key=lambda time: (abs(time - mark), time)))
    return len(detections) - len(left)
