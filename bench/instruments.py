"""instruments.py SALTUS FOLDER: scores spikes from calcium, beside OASIS, and a channel's levels.

FOLDER holds calcium/ and ion_channel.csv, each NAME.csv with its answer in NAME.truth.csv.
"""

import pathlib
import sys

import numpy as np

import peers
import program

CALCIUM = "--law poisson --jumps up --poles auto --with auto --activity".split()


def table(file: pathlib.Path) -> np.ndarray:
    return np.loadtxt(file, delimiter=",", skiprows=1, ndmin=2).T


def spike_correlation(times: np.ndarray, activity: np.ndarray, spikes: np.ndarray) -> float:
    """With spike counts, both blurred over 50 ms or a frame, at the best delay of 0 to 3 frames."""
    sd = max(1.0, 0.05 / float(np.median(np.diff(times))))
    kernel = np.exp(-0.5 * (np.arange(-int(4 * sd + 0.5), int(4 * sd + 0.5) + 1) / sd) ** 2)
    counts = np.bincount(np.searchsorted(times, spikes), minlength=len(times))[: len(times)]
    ours, true = (np.convolve(series, kernel, "same") for series in (activity, counts))
    return max(np.corrcoef(ours[delay:], true[: len(true) - delay])[0, 1] for delay in range(4))


def score_calcium(folder: pathlib.Path) -> None:
    scores = []
    for file in program.series_in(folder):
        times, values = table(file)
        (spikes,) = table(file.with_suffix(".truth.csv"))
        ours, theirs = program.denoise(file, *CALCIUM).columns["activity"], peers.oasis(values)
        scores.append([spike_correlation(times, activity, spikes) for activity in (ours, theirs)])
        print(
            f"{file.stem:12} {scores[-1][0]:.3f}, least activity"
            f" {ours.min():g}; OASIS {scores[-1][1]:.3f}",
            flush=True,
        )
    print("mean correlation {:.3f}; OASIS {:.3f}".format(*np.mean(scores, axis=0)))


def score_channel(file: pathlib.Path) -> None:
    """A level is the mean value while that many channels are open."""
    times, values = table(file)
    changes, opened = table(file.with_suffix(".truth.csv"))
    truth = opened[np.searchsorted(changes, times, side="right") - 1]
    states = np.unique(truth)
    levels = np.array([values[truth == state].mean() for state in states])
    run = program.denoise(file)
    nearest = states[np.abs(run.columns["estimate"][:, None] - levels).argmin(axis=1)]
    print(f"{file.stem:12} {np.mean(nearest == truth):.4f} on the right level")


def main() -> None:
    folder = pathlib.Path(sys.argv[2])
    score_calcium(folder / "calcium")
    score_channel(folder / "ion_channel.csv")


if __name__ == "__main__":
    main()
