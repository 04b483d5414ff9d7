"""channels.py PROGRAM: `--joint` beside the same columns taken alone, and beside ruptures.

Each event moves a fifth of the channels, and at least two, by about one noise sd.
"""

import os
import pathlib
import subprocess
import sys
import tempfile
import time

import numpy as np
import pandas as pd
import ruptures

SHAPES = [(10, 1000), (100, 1000), (1000, 1000), (10, 100_000), (10, 1_000_000)]
MARGIN = 10  # rows within which an event is found
MOST_FOR_PELT = 100_000  # rows


def draw(channels: int, rows: int) -> tuple[np.ndarray, np.ndarray]:
    """Give values in noise of sd 1, and the rows of the events."""
    rng = np.random.default_rng([channels, rows])
    wait = max(200, rows // 1000)
    events = np.arange(wait, rows - wait // 2, wait)
    events += rng.integers(-wait // 4, wait // 4, len(events))
    jumps = np.zeros((rows, channels))
    for row in events:
        moved = rng.choice(channels, max(2, channels // 5), replace=False)
        jumps[row, moved] = rng.choice([-1, 1], len(moved)) * rng.uniform(1, 1.5, len(moved))
    return jumps.cumsum(axis=0) + rng.normal(size=jumps.shape), events


def f1(listed: np.ndarray, events: np.ndarray) -> float:
    """Score a list, with one listed event to each true one."""
    found = sum(bool((np.abs(listed - row) <= MARGIN).any()) for row in events)
    return 2 * found / (len(listed) + len(events))


def run(program: str, folder: pathlib.Path, *flags: str) -> tuple[float, float]:
    """Give the seconds and the peak megabytes of one call."""
    command = [program, "denoise", str(folder / "data.npy"), "--time", "none", "--column", "all"]
    command += ["-o", str(folder / "out.npy"), "--events", str(folder / "events.csv"), *flags]
    start = time.perf_counter()
    timed = ["time", "--format", "%M", "--output", str(folder / "peak"), *command]
    subprocess.run(timed, check=True, capture_output=True)
    return time.perf_counter() - start, int((folder / "peak").read_text()) / 1024


def main(program: str) -> None:
    """Print a row for each shape."""
    print(f"{os.cpu_count()} cores; ratios are of --joint to the columns alone")
    for channels, rows in SHAPES:
        values, events = draw(channels, rows)
        with tempfile.TemporaryDirectory() as name:
            folder = pathlib.Path(name)
            np.save(folder / "data.npy", values)
            alone, joint = run(program, folder), run(program, folder, "--joint")
            listed = pd.read_csv(folder / "events.csv").groupby("event").time.first().to_numpy()
        line = f"{channels:5} × {rows:<8} {joint[0]:6.2f} s ({joint[0] / alone[0]:.2f})"
        line += f" {joint[1]:6.0f} MB ({joint[1] / alone[1]:.2f}) F1 {f1(listed, events):.2f}"
        if rows <= MOST_FOR_PELT:
            start = time.perf_counter()
            penalty = (channels + 1) * np.log(rows)
            ends = ruptures.KernelCPD("linear").fit(values).predict(pen=penalty)
            line += f"; PELT {time.perf_counter() - start:.2f} s"
            line += f", F1 {f1(np.array(ends[:-1]), events):.2f}"
        print(line, flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
