"""no_options.py SALTUS [FOLDER] [--only TEXT]: times the whole call with no options, in units U.

U is the time, in the same run, that statsmodels takes to fit a local level to 100,000 samples.
FOLDER holds real series, as for real_data.py.
"""

import argparse
import dataclasses
import functools
import pathlib
import time
from collections.abc import Callable, Iterator

import numpy as np
import statsmodels.api as sm

import backgrounds
import program

# Files that need a flag to be read at all.
READING = {
    "G001neu9818.csv": ["--column", "lat"],
    "q0951LT_USNO_DES_PS_2008_2023.dat": ["--time", "1", "--column", "2", "--error", "3"],
}
LONG_FILES = {"Europe_Brent_Spot_Price_FOB_Daily.csv": 1.5, "nanopore.csv": 1.5}
LONG_FILES |= {"well_log.csv": 0.6, "ion_channel.csv": 2}


@dataclasses.dataclass
class Job:
    name: str
    limit: float  # in U
    run: Callable[[], program.Run]
    samples: int = 0  # if the memory counts


def unit() -> float:
    random = np.random.default_rng(1)
    values = random.normal(size=100_000).cumsum() + random.normal(size=100_000)
    times = []
    for _ in range(2):
        start = time.perf_counter()
        sm.tsa.UnobservedComponents(values, "llevel").fit(disp=False)
        times.append(time.perf_counter() - start)
    return min(times)


def levels(samples: int, steps: int, seed: int = 1) -> np.ndarray:
    """Steps with an sd of 5."""
    random = np.random.default_rng(seed)
    jumps = np.zeros(samples)
    jumps[random.choice(samples, steps, replace=False)] = 5 * random.normal(size=steps)
    return jumps.cumsum()


def staircase(samples: int, steps: int, seed: int = 1) -> np.ndarray:
    return levels(samples, steps, seed) + np.random.default_rng([seed, 1]).normal(size=samples)


def long_trace(samples: int, steps: int, limit: float) -> Job:
    name = f"{samples:,} samples, {steps:,} steps"
    return Job(name, limit, lambda: program.denoise_values(staircase(samples, steps)), samples)


def many_columns() -> program.Run:
    columns = np.column_stack([staircase(1000, 10, seed) for seed in range(1000)])
    return program.denoise_values(columns, "--time", "none", "--column", "all")


def simulated_jobs() -> Iterator[Job]:
    for name in backgrounds.BACKGROUNDS:
        for seed in range(2):
            trace = backgrounds.traces(name, seed)[0]
            run = functools.partial(program.denoise_values, trace)
            yield Job(f"study: {name} {seed}", 0.6, run)
    yield long_trace(100_000, 100, 2)
    yield long_trace(1_000_000, 50, 10)
    yield long_trace(1_000_000, 10_000, 10)
    yield long_trace(10_000_000, 10_000, 100)
    yield Job("1,000 columns of 1,000 samples", 60, many_columns)


def real_jobs(folder: pathlib.Path) -> Iterator[Job]:
    sets = {"tcpd": 0.6, "awkward": 0.6, "gnss": 1.5}
    limits = {
        file: limit for name, limit in sets.items() for file in program.series_in(folder / name)
    }
    limits |= {folder / name: 0.6 for name in READING}
    limits |= {folder / name: limit for name, limit in LONG_FILES.items()}
    for file, limit in limits.items():
        run = functools.partial(program.denoise, file, *READING.get(file.name, []))
        yield Job(str(file.relative_to(folder))[:34], limit, run)


def print_cost_of_haste() -> None:
    """What the estimate loses against --thorough, on steps beside a wander."""
    for samples, steps, wander in [(3000, 12, 0.1), (100_000, 100, 0), (100_000, 100, 0.02)]:
        noise = np.random.default_rng(2).normal(size=(2, samples))
        truth = levels(samples, steps) + wander * noise[0].cumsum()
        values = truth + noise[1]
        hasty, thorough = (
            np.mean((program.denoise_values(values, *flags).columns["estimate"] - truth) ** 2)
            for flags in ((), ("--thorough",))
        )
        print(f"{samples:,} samples, wander {wander}: {10 * np.log10(hasty / thorough):+.3f} dB")


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("saltus")
    parser.add_argument("folder", nargs="?", type=pathlib.Path)
    parser.add_argument("--only", default="")
    arguments = parser.parse_args()
    jobs = [*(real_jobs(arguments.folder) if arguments.folder else []), *simulated_jobs()]
    seconds = unit()
    print(f"U = {seconds:.2f} s")
    for job in jobs:
        if arguments.only not in job.name:
            continue
        try:
            run = job.run()
        except RuntimeError as refusal:
            print(f"{job.name:34} refused: {str(refusal).splitlines()[-2]}")
            continue
        ratio = run.seconds / seconds
        memory = f", {run.peak_bytes / job.samples:.0f} bytes a sample" if job.samples else ""
        verdict = "" if ratio <= job.limit else "  OVER"
        print(
            f"{job.name:34} {run.seconds:7.2f} s {ratio:7.2f} U of {job.limit:<4}"
            f"{len(run.events):6} events{memory}{verdict}",
            flush=True,
        )
    if arguments.only in "thorough":
        print_cost_of_haste()


if __name__ == "__main__":
    main()
