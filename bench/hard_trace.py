"""hard_trace.py SALTUS PICTURE: draws the README's trace, with Saltus's answer and PELT's.

The picture is of seed 0. The scores are printed for it and for the first ten seeds together, along
with those of PELT at the penalty that is best for each trace, which only the truth can tell.
"""

import io
import sys
from typing import NamedTuple

import numpy as np
import ruptures
from matplotlib import pyplot
from PIL import Image

import peers
import program

SAMPLES = 1500
STEPS = 6
MARGIN = 3  # rows within which a step is found
SEEDS = 10
BLUE, ORANGE, GREEN, RED = "#0b5cad", "#c25e00", "#1a7f37", "#cf222e"


class Score(NamedTuple):
    found: int
    false: int


def draw(seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The values, whose noise has an sd of 1 but for its outliers, and the steps' rows."""
    random = np.random.default_rng(seed)
    t = np.arange(SAMPLES)
    rows = np.linspace(0, SAMPLES, STEPS + 2, dtype=int)[1:-1] + random.integers(-70, 70, STEPS)
    jumps = np.zeros(SAMPLES)
    jumps[rows] = random.uniform(4, 7, STEPS) * random.choice([-1, 1], STEPS)
    season = 3 * np.sin(2 * np.pi * t / 120) + np.cos(4 * np.pi * t / 120)
    noise = random.normal(size=SAMPLES)
    for i in t[1:]:
        noise[i] = 0.7 * noise[i - 1] + np.sqrt(1 - 0.7**2) * noise[i]
    outliers = (random.random(SAMPLES) < 0.015) * random.normal(0, 7, SAMPLES)
    return jumps.cumsum() + 0.008 * t + season + noise + outliers, rows


def score(listed: list[float], rows: np.ndarray) -> Score:
    found = program.matches(set(rows), set(listed), MARGIN)
    return Score(found, len(listed) - found)


def pelt(values: np.ndarray) -> peers.Answer:
    """Every place is tried, under the squared error and BIC's penalty."""
    return peers.segment_means(values, peers.kernel_ends(values / peers.noise_sd(values))[:-1])


def best_pelt(values: np.ndarray, rows: np.ndarray) -> Score:
    search = ruptures.KernelCPD("linear").fit(values)
    scores = [score(search.predict(pen=pen)[:-1], rows) for pen in np.geomspace(3, 30_000, 41)]
    return max(scores, key=lambda each: each.found / (STEPS + each.found + each.false))


def plot(values: np.ndarray, rows: np.ndarray, file: str) -> None:
    answers = [
        ("Saltus, with no options", peers.saltus(values), BLUE),
        ("PELT, with BIC's penalty", pelt(values), ORANGE),
    ]
    figure, panels = pyplot.subplots(2, figsize=(9, 4.3), sharex=True, layout="constrained")
    low, span = values.min(), np.ptp(values)
    for axes, (name, (listed, estimate), colour) in zip(panels, answers):
        events = listed or []
        found, false = score(events, rows)
        title = f"{name}: {found} of {STEPS} steps found, {false or 'no'} false event"
        axes.set_title(title + "s" * (false > 1), loc="left", color=colour, fontweight="bold")
        axes.vlines(rows, low - 0.08 * span, low + span, GREEN, ":", label="true step", lw=1.2)
        axes.plot(values, ".", color="0.62", markersize=2.5, label="data")
        axes.plot(estimate, color=colour, linewidth=1.3, label="estimate")
        real = [event for event in events if np.abs(rows - event).min() <= MARGIN]
        for times, shade, label in [
            (sorted(set(events) - set(real)), RED, "false event"),
            (real, GREEN, "step found"),
        ]:
            style = {"color": shade, "markersize": 9 if shade == GREEN else 5, "label": label}
            axes.plot(times, [low - 0.1 * span] * len(times), "^", **style)
        axes.set(xlim=(0, SAMPLES), yticks=[], ylim=(low - 0.18 * span, low + 1.02 * span))
        axes.spines[["top", "right", "left"]].set_visible(False)
    handles = panels[1].get_legend_handles_labels()
    legend = figure.legend(*handles, loc="outside lower center", ncols=5, frameon=False)
    legend.get_lines()[2].set_color("0.2")
    picture = io.BytesIO()
    figure.savefig(picture, dpi=120)
    Image.open(picture).convert("RGB").quantize(48, Image.Quantize.MAXCOVERAGE).save(
        file, optimize=True
    )


def main() -> None:
    scores = []
    for seed in range(SEEDS):
        values, rows = draw(seed)
        lists = [method(values).rows or [] for method in (peers.saltus, pelt)]
        scores.append([*(score(listed, rows) for listed in lists), best_pelt(values, rows)])
    names = ["Saltus", "PELT, BIC's penalty", "PELT, the best penalty"]
    for name, first, total in zip(names, scores[0], np.sum(scores, axis=0)):
        print(f"{name:23} seed 0: {first.found} of {STEPS} found, {first.false} false;", end=" ")
        print(f"{SEEDS} seeds: {total[0]} of {STEPS * SEEDS} found, {total[1]} false")
    plot(*draw(0), sys.argv[2])


if __name__ == "__main__":
    main()
