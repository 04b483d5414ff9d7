"""Runs the command line as a user would, for the studies that score it."""

import csv
import dataclasses
import pathlib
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


def path() -> str:
    """The program is the script's first argument."""
    return str(pathlib.Path(sys.argv[1]).resolve())


def denoise(file: pathlib.Path, *flags: str, output: str = "out.csv") -> Run:
    """Through GNU time, since a child of this process would inherit our own peak memory."""
    with tempfile.TemporaryDirectory() as folder:
        events, table = pathlib.Path(folder, "events.csv"), pathlib.Path(folder, output)
        command = ["time", "-f%M", path(), "denoise", str(file), "--events", str(events)]
        start = time.perf_counter()
        result = subprocess.run([*command, "-o", table, *flags], capture_output=True, text=True)
        seconds = time.perf_counter() - start
        if result.returncode != 0:
            raise RuntimeError(f"{file}: {result.stderr}")
        summary, _, kilobytes = result.stderr.rstrip().rpartition("\n")
        rows = list(csv.DictReader(events.read_text().splitlines()))
        content = table.read_bytes() if table.stat().st_size < 1e8 else b""
        return Run(rows, summary, seconds, 1024 * int(kilobytes), content)


def denoise_values(values: np.ndarray, *flags: str, output: str = "out.csv") -> Run:
    with tempfile.TemporaryDirectory() as folder:
        file = pathlib.Path(folder, "trace.npy")
        np.save(file, values)
        return denoise(file, *flags, output=output)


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
