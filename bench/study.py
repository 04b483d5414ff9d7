"""Draws the study's figures into docs/figures and prints its tables: study.py RESULTS.csv"""

import csv
import pathlib
import sys
from collections import defaultdict

import matplotlib.pyplot as plt

Series = dict[float, tuple[float, float]]
Results = dict[str, dict[str, Series]]

FIGURES = pathlib.Path(__file__).resolve().parents[1] / "docs/figures"
LAWS = ["Gaussian", "Compound Poisson", "Cauchy", "Laplace", "Rare steps"]
COLOURS = {"MMSE": "#1259a6", "LMMSE": "#59636e", "TV": "#d9630a", "Log": "#1a8a4a"}


def read(path: str) -> Results:
    results: Results = defaultdict(lambda: defaultdict(dict))
    for experiment, series, x, value, error in csv.reader(open(path)):
        results[experiment][series][float(x)] = float(value), float(error)
    return results


def columns(series: Series) -> tuple[list[float], list[float], list[float]]:
    xs = sorted(series)
    return xs, [series[x][0] for x in xs], [series[x][1] for x in xs]


def save(name: str) -> None:
    plt.tight_layout()
    plt.savefig(FIGURES / name, metadata={"Date": None, "Creator": None})


def draw_gains(results: Results) -> None:
    _, axes = plt.subplots(2, 3, figsize=(11, 6.4))
    for axis, law in zip(axes.flat, LAWS):
        for method, colour in COLOURS.items():
            style = {"color": colour, "marker": "o", "markersize": 3, "capsize": 2}
            axis.errorbar(*columns(results[law][method]), label=method, **style)
        axis.set(title=law, xscale="log", xlabel="noise variance", ylabel="SNR improvement (dB)")
    axes.flat[-1].legend(*axes.flat[0].get_legend_handles_labels(), loc="center", frameon=False)
    axes.flat[-1].axis("off")
    save("snr.svg")


def draw_penalties(results: Results) -> None:
    _, axes = plt.subplots(1, 2, figsize=(11, 3.6))
    for axis, experiment in zip(axes, ["Equal entropy", "Variance gamma"]):
        for name, series in results[experiment].items():
            axis.plot(*columns(series)[:2], label=name)
        axis.set(title=experiment, xlabel="u", ylabel="Ψ(u)")
        axis.legend(frameon=False)
    save("penalties.svg")


def print_tables(results: Results) -> None:
    for experiment, table in results.items():
        if experiment in ("Equal entropy", "Variance gamma"):
            continue
        print(f"\n{experiment}")
        for name, series in table.items():
            cells = (
                f"{x:g}: {value:.3f} ± {error:.3f}" for x, (value, error) in sorted(series.items())
            )
            print(f"  {name:22}", " | ".join(cells))


def main() -> None:
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "saltus", "axes.grid": True})
    plt.rcParams.update({"grid.alpha": 0.3, "axes.spines.top": False, "axes.spines.right": False})
    results = read(sys.argv[1])
    draw_gains(results)
    draw_penalties(results)
    print_tables(results)


if __name__ == "__main__":
    main()
