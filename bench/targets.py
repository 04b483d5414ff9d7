"""The table of the speeds that Saltus is meant to reach, each as a ratio within one run."""

import math
import pathlib

import given
import no_options
from measure import SECONDS_FOR_A_TARGET, Bench, Cell, duration, figure, relation, table

# A model of given.py, what it is set beside, and how many times as fast it should be.
GIVEN = [
    ("drift", "Steps, a drift and red noise", "smoother of the drift and noise alone", 4),
    ("kinks", "Kinks", "local linear trend", 2),
    ("rare", "Rare steps", "local level", 4),
    ("frequent", "Frequent steps", "local level", 7),
]
TIMES_KERNEL_CPD = 2.5
BYTES_A_SAMPLE = 120
TIMES_OASIS = 20


def verdict(value: float, most: float) -> str:
    return figure(value) if math.isnan(value) else "yes" if value <= most else "**no**"


def row(work: str, peer: str, ours: float, theirs: float, most: float | None) -> list[Cell]:
    """`most` is the target for our time over theirs."""
    cells: list[Cell] = [work, duration(ours), peer, duration(theirs), relation(ours / theirs)]
    if most is None:
        return [*cells, "none set", None]
    target = f"at most {most:g} times as long" if most >= 1 else f"{1 / most:g} times as fast"
    return [*cells, target, verdict(ours / theirs, most)]


def targets_table(bench: Bench, folder: pathlib.Path | None) -> str:
    rows = []
    for name, words, peer, times in GIVEN:
        case = given.CASES[name]
        samples = bench.samples(case.samples)
        jobs = given.ours(f"band/{name}", samples), given.smoother(case.gaussian, samples)
        ours, theirs = bench.best(*jobs, allowed=SECONDS_FOR_A_TARGET)
        work = f"{words}, given, with the band: a sample"
        each = ours.seconds / samples, theirs.seconds / samples
        rows.append(row(work, f"statsmodels' {peer}", *each, 1 / times))

    samples = bench.samples(given.MILLION)
    staircase = no_options.on_staircase(bench, given.MILLION, 10_000)
    one, two, theirs = bench.best(*staircase, allowed=SECONDS_FOR_A_TARGET)
    work = f"No options, {samples:,} samples with {samples // 100:,} steps, one thread"
    for words, cost in [(work, one), ("The same, two threads", two)]:
        rows.append(
            row(words, "ruptures' `KernelCPD`", cost.seconds, theirs.seconds, TIMES_KERNEL_CPD)
        )
    peak = two.peak_bytes / samples
    rows.append(["Its peak memory: a sample", f"{figure(peak)} bytes", None, None])
    rows[-1] += [f"{figure(peak / BYTES_A_SAMPLE)} times the target"]
    rows[-1] += [f"at most {BYTES_A_SAMPLE} bytes", verdict(peak, BYTES_A_SAMPLE)]

    if files := no_options.real_set(bench, folder, "calcium"):
        files = files if bench.shrink == 1 else files[-1:]
        ours, theirs = bench.best(*no_options.on_calcium(files), allowed=SECONDS_FOR_A_TARGET)
        work = f"A calcium trace, all fitted, two threads: mean of {len(files)}"
        rows.append(row(work, "OASIS", ours.seconds, theirs.seconds, TIMES_OASIS))

    samples = bench.samples(given.LIVE_SAMPLES)
    zero, free = bench.best(given.ours("live/zero", samples), given.ours("live/free", samples))
    work = f"The live filter at a zero start, {samples:,} samples of rare steps"
    rows.append(row(work, "Saltus at a free start", zero.seconds, free.seconds, None))
    return table(["Work", "Saltus", "Beside", "Its time", "Ratio", "Target", "Met"], rows)
