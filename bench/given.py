"""The tables of library calls whose model is given: speed.cpp's, beside statsmodels and Condat."""

import json
import pathlib
import subprocess
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import program
from measure import Bench, Cell, Cost, Job, relation, table, timed

MILLION = 1_000_000
FIT_SAMPLES = 100_000
LIVE_SAMPLES = 3000
SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1}

# The arguments of statsmodels' UnobservedComponents.
LEVEL = {"level": "llevel"}
TREND = {"level": "lltrend"}
DRIFT = {"level": "dtrend", "autoregressive": 1}
CYCLE = DRIFT | {"freq_seasonal": [{"period": 365.25, "harmonics": 2}]}


class Case(NamedTuple):
    words: str
    samples: int = MILLION
    gaussian: dict[str, Any] = LEVEL


CASES = {
    "gaussian": Case("A random walk: Gaussian, sigma 1"),
    "cauchy": Case("Cauchy, scale 1"),
    "stable": Case("Stable, alpha 1.5"),
    "vg": Case("Variance gamma, shape 0.3"),
    "frequent": Case("Frequent steps: Poisson, rate 0.5, sigma 1"),
    "rare": Case("Rare steps: Poisson, rate 0.02, sigma 3"),
    "kinks": Case("Kinks: L = D², Poisson, rate 0.02, sigma 0.5", 100_000, TREND),
    "drift": Case("Steps (rate 0.004, sigma 6), a drift and red noise", 100_000, DRIFT),
    "cycle": Case("The same, and a cycle of two harmonics", 100_000, CYCLE),
}


def ours(name: str, samples: int) -> Job:
    """Each round is a process of its own, so it pays for fresh memory."""

    def call() -> Cost:
        command = ["time", "-f%M", str(pathlib.Path(program.path()).with_name("saltus-bench"))]
        command += [str(samples), f"--benchmark_filter=^{name}/", "--benchmark_format=json"]
        result = subprocess.run([*command, "--benchmark_min_time=0.01"], capture_output=True)
        if result.returncode != 0:
            raise RuntimeError(f"{name}: {result.stderr.decode()}")
        (run,) = json.loads(result.stdout)["benchmarks"]
        peak = 1024 * int(result.stderr.split()[-1])
        return Cost(run["real_time"] * SECONDS[run["time_unit"]], peak)

    return Job(f"{name} {samples}", lambda: call)


def smoother(arguments: dict[str, Any], samples: int) -> Job:
    def prepare() -> Callable[[], Cost]:
        from statsmodels.tsa.statespace.structural import UnobservedComponents

        noise = np.random.default_rng(1).normal(size=(2, samples))
        model = UnobservedComponents(noise[0].cumsum() + noise[1], **arguments)
        model.update([0.8 if name.startswith("ar.") else 0.5 for name in model.param_names])
        model.ssm.smooth()  # a first call can take three times as long
        return timed(model.ssm.smooth)

    return Job(f"statsmodels {arguments} {samples}", prepare)


def condat(samples: int) -> Job:
    """On the law of speed.cpp's path, with the same weight: Condat's is half of our λ."""

    def prepare() -> Callable[[], Cost]:
        from TVDCondat2013 import tvd_2017

        random = np.random.default_rng(1)
        jumps = np.sqrt(random.poisson(0.5, samples)) * random.normal(size=samples)
        values = jumps.cumsum() + random.normal(size=samples)
        return timed(lambda: tvd_2017(values, 1.0))

    return Job(f"Condat {samples}", prepare)


def posterior_table(bench: Bench) -> str:
    rows: list[list[Cell]] = []
    for name, case in CASES.items():
        samples = bench.samples(case.samples)
        jobs = [ours(f"{call}/{name}", samples) for call in ("moments", "band", "uneven")]
        theirs, *costs = bench.best(smoother(case.gaussian, samples), *jobs)
        fitting = None
        if case.gaussian == LEVEL:
            fitted = bench.samples(FIT_SAMPLES)
            fitting = 1e9 * bench.best(ours(f"fit/{name}", fitted))[0].seconds / fitted
        rows.append([case.words, samples, *(1e9 * cost.seconds / samples for cost in costs)])
        rows[-1] += [fitting, 1e9 * theirs.seconds / samples]
        rows[-1].append(relation(costs[1].seconds / theirs.seconds))
    headings = ["Model", "Samples", "Mean and sd", "With the band", "Mean and sd, uneven times"]
    headings += [f"`fit`, on {bench.samples(FIT_SAMPLES):,} samples", "statsmodels"]
    return table([*headings, "With the band, beside statsmodels"], rows)


def point_table(bench: Bench) -> str:
    long, short = bench.samples(MILLION), bench.samples(100_000)
    jobs = [
        ("Total variation", long, ours("point/tv", long)),
        ("Total variation, by Condat's own code", long, condat(long)),
        ("Quadratic penalty", long, ours("point/quadratic", long)),
        ("ℓ1 trend filter, on kinks", long, ours("point/trend", long)),
        ("Logarithmic penalty", short, ours("point/log", short)),
        ("MAP, stable with alpha 1.5", short, ours("point/map", short)),
    ]
    costs = bench.best(*(job for _, _, job in jobs))
    rows: list[list[Cell]] = [
        [words, samples, 1e9 * cost.seconds / samples]
        for (words, samples, _), cost in zip(jobs, costs)
    ]
    return table(["Estimate", "Samples", "ns a sample"], rows)


def scaling_table(bench: Bench) -> str:
    rows: list[list[Cell]] = []
    shapes = [("One trace", "trace", length) for length in (1000, 100_000, 10 * MILLION)]
    for words, name, length in [*shapes, ("A batch of traces of 250", "batch", MILLION)]:
        samples = bench.samples(length)
        one, two = bench.best(ours(f"{name}/1", samples), ours(f"{name}/2", samples))
        rows.append([words, samples, 1e9 * one.seconds / samples, 1e9 * two.seconds / samples])
        rows[-1].append(one.peak_bytes / samples if length >= MILLION else None)
    headings = ["Data", "Samples", "ns a sample, one thread", "Two threads"]
    return table([*headings, "Peak bytes a sample"], rows)


def live_table(bench: Bench) -> str:
    rows: list[list[Cell]] = []
    cases = [("has rare steps", "live", LIVE_SAMPLES), ("never leaves its start", "resting", 1000)]
    for words, name, length in cases:
        samples = bench.samples(length)
        free, zero = bench.best(ours(f"{name}/free", samples), ours(f"{name}/zero", samples))
        rows.append([words, samples, 1e6 * free.seconds / samples, 1e6 * zero.seconds / samples])
    return table(["The signal", "Samples", "µs a sample, free start", "Zero start"], rows)
