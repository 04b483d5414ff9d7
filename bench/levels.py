"""levels.py SALTUS [FOLDER]: scores and times --levels beside hmmlearn, and --one-model.

FOLDER may hold ion_channel.csv and its truth. Times are CPU seconds of whole runs, on one thread.
"""

import os
import pathlib
import subprocess
import sys
import tempfile
import time

import numpy as np
from hmmlearn.hmm import GaussianHMM
from numpy.typing import NDArray

import program

SAMPLES = 100_000
TRACE_LENGTH = 300


def run(file: pathlib.Path, *flags: str) -> tuple[pathlib.Path, float, float, float]:
    """Gives the output, the CPU and the elapsed seconds, and the peak memory in MB."""
    output, start = file.with_suffix(".npy"), time.perf_counter()
    command = [program.path(), "denoise", str(file), "-o", str(output), *flags]
    _, status, usage = os.wait4(subprocess.Popen(command, stderr=subprocess.DEVNULL).pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(command)}")
    seconds = usage.ru_utime + usage.ru_stime
    return output, seconds, time.perf_counter() - start, usage.ru_maxrss / 1024


def compare(name: str, values: NDArray[np.float64], states: NDArray[np.int64], folder: str) -> None:
    """hmmlearn is told that there are two levels; and then also where they are."""
    column, seconds = values[:, None], []
    told = GaussianHMM(2, "tied", n_iter=100, init_params="")
    told.startprob_, told.transmat_ = np.full(2, 0.5), 0.9 * np.eye(2) + 0.05
    told.means_ = np.array([[values[states == state].mean()] for state in (0, 1)])
    told.covars_ = np.eye(1)
    for peer, model in ("", GaussianHMM(2, n_iter=100, random_state=0)), (" told the levels", told):
        start = time.process_time()
        found = model.fit(column).predict(column)
        seconds.append(time.process_time() - start)
        right = max(np.mean(found == states), np.mean(found != states))
        print(name, f"hmmlearn{peer}", f"{right:.5f}", f"{seconds[-1]:.2f}", sep=", ")
    file = pathlib.Path(folder, "trace.csv")
    np.savetxt(file, values, header="value", comments="")
    for flags in ("--levels 2 --with none", "--levels auto"):
        output, spent, *_ = run(file, *flags.split(), "--threads", "1")
        right = np.mean(np.load(output)[:, -2] == states)
        ratios = (f"{spent / peers:.2f}" for peers in seconds)
        print(name, flags, f"{right:.5f}", f"{spent:.2f}", *ratios, sep=", ")


def print_scaling(folder: str) -> None:
    """Spots of up to six dyes that bleach, in a long table."""
    print("traces, flags, elapsed seconds on two threads, MB")
    random, file = np.random.default_rng(1), pathlib.Path(folder, "spots.csv")
    for count in (1000, 10_000):
        lives = random.exponential(60, (count, 6, 1)) * (random.random((count, 6, 1)) < 0.6)
        values = 2.5 * (np.arange(TRACE_LENGTH) < lives).sum(1)
        values += random.normal(size=values.shape)
        table = np.column_stack([np.repeat(np.arange(count), TRACE_LENGTH), values.ravel()])
        np.savetxt(file, table, ["%d", "%.4f"], ",", header="spot,value", comments="")
        for flags in ("--one-model", "--one-model --levels auto"):
            *_, seconds, memory = run(file, "--by", "spot", "--threads", "2", *flags.split())
            print(count, flags, f"{seconds:.1f}", f"{memory:.0f}", sep=", ")


def main(folder: str) -> None:
    print("trace, method, share right, seconds, over hmmlearn's, and over that when it is told")
    random = np.random.default_rng(2)
    states = np.cumsum(random.random(SAMPLES) < 0.05) % 2
    compare("generated", 3.0 * states + random.normal(size=SAMPLES), states, folder)
    if len(sys.argv) > 2:
        (times, values), (moves, levels) = (
            np.loadtxt(pathlib.Path(sys.argv[2], name), delimiter=",", skiprows=1).T
            for name in ("ion_channel.csv", "ion_channel.truth.csv")
        )
        truth = levels[np.searchsorted(moves, times, side="right") - 1].astype(int)
        compare("ion channel", values, truth, folder)
    print_scaling(folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
