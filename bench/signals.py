"""signals.py SALTUS [RUNS [PLOT]]: five standard signals of steps, beside PELT and Rbeast.

They are those of Fryzlewicz (2014), Annals of Statistics 42(6), in white noise. PLOT shows how
often Saltus's events are real, by the probability that it gives them.
"""

import sys
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import peers
import program


class Signal(NamedTuple):
    noise: float
    lengths: Sequence[int]
    levels: Sequence[float]

    @property
    def rows(self) -> np.ndarray:
        return np.cumsum(self.lengths)[:-1]

    def draw(self, seed: int) -> np.ndarray:
        truth = np.repeat(self.levels, self.lengths)
        return np.random.default_rng([len(truth), seed]).normal(truth, self.noise)

    def are_real(self, found: Sequence[float]) -> np.ndarray:
        """Each step claims the nearest event within 1 + 12/z² rows, for its size z in noise sds."""
        real = np.zeros(len(found), bool)
        margins = 1 + np.ceil(12 * (self.noise / np.diff(self.levels)) ** 2)
        for margin, row in sorted(zip(margins, self.rows)):
            distances = np.where(real, np.inf, np.abs(np.array(found) - row))
            if distances.min(initial=np.inf) <= margin:
                real[distances.argmin()] = True
        return real


SIGNALS = {
    "blocks": Signal(
        10,
        [204, 62, 41, 164, 40, 308, 82, 430, 225, 41, 61, 390],
        [0, 14.64, -3.66, 7.32, -7.32, 10.98, -4.39, 3.29, 19.03, 7.68, 15.37, 0],
    ),
    "fms": Signal(
        0.3, [138, 87, 17, 57, 9, 24, 165], [-0.18, 0.08, 1.07, -0.53, 0.16, -0.69, -0.16]
    ),
    "mix": Signal(
        4,
        [10 * (1 + k // 2) for k in range(14)],
        [(7 - k // 2) * (-1) ** k for k in range(14)],
    ),
    "teeth": Signal(0.4, [10] * 14, [0, 1] * 7),
    "stairs": Signal(0.3, [10] * 15, range(1, 16)),
}
METHODS = {"Saltus": peers.saltus, "PELT": peers.ruptures_kernel, "Rbeast": peers.rbeast}


def score(name: str, signal: Signal, runs: int) -> str:
    """F1 over all the runs."""
    real = listed = 0
    for seed in range(runs):
        values = signal.draw(seed)
        if name == "Saltus":
            rows = [row for row, _ in program.denoise_values(values).edges]
        else:
            rows = METHODS[name](values / peers.noise_sd(values)).rows or []
        real, listed = real + signal.are_real(rows).sum(), listed + len(rows)
    return f"{2 * real / (listed + runs * len(signal.rows)):8.3f}"


def plot_reliability(runs: int, file: str) -> None:
    from matplotlib import pyplot, rcParams

    events: list[tuple[float, bool]] = []
    for signal in SIGNALS.values():
        for seed in range(runs):
            edges = program.denoise_values(signal.draw(seed), "--event-probability", "0.2").edges
            events += zip(
                [chance for _, chance in edges], signal.are_real([row for row, _ in edges])
            )
    promised, real = np.array(events).T
    bins = np.digitize(promised, [0.35, 0.5, 0.65, 0.8, 0.9, 0.97])
    counts = np.bincount(bins)
    means, shares = np.bincount(bins, promised) / counts, np.bincount(bins, real) / counts
    rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "", "font.family": "sans-serif"})
    figure, axes = pyplot.subplots(figsize=(5, 4.2), layout="constrained")
    axes.axline((0, 0), slope=1, color="0.7", linewidth=1)
    axes.errorbar(means, shares, 2 * np.sqrt(shares * (1 - shares) / counts), fmt="o")
    axes.set(xlim=(0, 1.03), ylim=(0, 1.03), title=f"{len(real):,} events; bars of two sds")
    axes.set(xlabel="probability given", ylabel="share that are real")
    figure.savefig(file, metadata={"Date": None, "Creator": None})
    for mean, share, count in zip(means, shares, counts):
        print(f"given {mean:.2f}, real {share:.2f}, of {count}")


def main() -> None:
    runs = int(sys.argv[2]) if len(sys.argv) > 2 else 100
    print(f"{'':8}" + "".join(f"{name:>8}" for name in METHODS))
    for name, signal in SIGNALS.items():
        print(f"{name:8}" + "".join(score(method, signal, runs) for method in METHODS), flush=True)
    if len(sys.argv) > 3:
        plot_reliability(runs, sys.argv[3])


if __name__ == "__main__":
    main()
