"""bands.py SALTUS [RUNS [KIND...]]: how often the band holds the truth, with no options.

Each run draws its own sizes and places, and short traces get five times as many runs.
"""

import concurrent.futures
import functools
import sys
from collections.abc import Callable

import numpy as np

import program

Random = np.random.Generator
Trace = tuple[np.ndarray, np.ndarray, int]  # the values, the truth, and how many steps it has


def pieces(random: Random, samples: int, levels: np.ndarray) -> np.ndarray:
    """The levels in turn, each for about as long."""
    places = (np.arange(1, len(levels)) + random.uniform(-0.3, 0.3, len(levels) - 1)) / len(levels)
    return levels[np.searchsorted(places * samples, np.arange(samples))]


def counts(lowest: float, random: Random) -> Trace:
    rates = lowest * random.uniform(1, 2) * random.permutation([1, 5, 20])
    truth = pieces(random, 900, rates)
    return random.poisson(truth).astype(float), truth, 2


def overdispersed(random: Random) -> Trace:
    _, truth, steps = counts(0.7, random)
    return random.poisson(truth * random.gamma(8, 1 / 8, len(truth))).astype(float), truth, steps


def rounded_steps(random: Random) -> Trace:
    truth = pieces(random, 2000, 50 + (random.uniform(0.7, 3, 4) * [1, 1, -1, 1]).cumsum())
    return np.round(truth + random.uniform(0.2, 0.4) * random.normal(size=2000)), truth, 3


def rounded_curve(random: Random) -> Trace:
    x = np.linspace(0, 1, 2000)
    truth = 20 + random.uniform(2, 5) * np.sin(random.uniform(2, 6) * x + random.uniform(0, 6)) + x
    return np.round(truth + random.uniform(0.15, 0.3) * random.normal(size=2000)), truth, 0


def noise_in_steps(random: Random) -> Trace:
    sd = pieces(random, 900, random.permutation([0.3, 1, 3]))
    truth = pieces(random, 900, np.array([0, 9, 2, 12.0]) + random.normal(size=4))
    return truth + sd * random.normal(size=900), truth, 3


def smooth_noise(random: Random) -> Trace:
    sd = np.exp(np.sin(np.linspace(0, random.uniform(4, 15), 1500) + random.uniform(0, 6)))
    truth = pieces(random, 1500, np.array([0, 9, 2, 12.0]) + random.normal(size=4))
    return truth + sd * random.normal(size=1500), truth, 3


def short(law: str, samples: int, random: Random) -> Trace:
    moves = {
        "steps": 3 * random.normal(size=samples) * np.sqrt(random.poisson(2 / samples, samples)),
        "frequent": 2 * random.normal(size=samples) * np.sqrt(random.poisson(0.2, samples)),
        "walk": 0.5 * random.normal(size=samples),
        "cauchy": 0.2 * random.standard_cauchy(samples),
    }
    truth = 7 * moves[law].cumsum()
    return truth + 7 * random.normal(size=samples), truth, -1


KINDS: dict[str, Callable[[Random], Trace]] = {
    "low counts": functools.partial(counts, 0.08),
    "high counts": functools.partial(counts, 2),
    "overdispersed": overdispersed,
    "rounded steps": rounded_steps,
    "rounded curve": rounded_curve,
    "noise in steps": noise_in_steps,
    "smooth noise": smooth_noise,
}
for size in (40, 300):
    for name in ("steps", "frequent", "walk", "cauchy"):
        KINDS[f"{size} {name}"] = functools.partial(short, name, size)


def score(kind: str, seed: int) -> tuple[float, bool]:
    values, truth, steps = KINDS[kind](np.random.default_rng([list(KINDS).index(kind), seed]))
    run = program.denoise_values(values, "--threads", "1", "--no-check")
    band = run.columns
    inside = (band["lower"] <= truth) & (truth <= band["upper"])
    return float(inside.mean()), len(run.events) == steps


def main() -> None:
    runs = int(sys.argv[2]) if len(sys.argv) > 2 else 60
    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        for kind in KINDS:
            if len(sys.argv) > 3 and not any(word in kind for word in sys.argv[3:]):
                continue
            count = runs * (5 if kind.startswith("40 ") else 1)
            held, right = np.array(list(pool.map(score, [kind] * count, range(count)))).T
            events = "" if kind[0].isdigit() else f"; as many events as steps in {right.sum():.0f}"
            error = held.std() / np.sqrt(count)
            print(f"{kind:15} {held.mean():.1%} ± {error:.1%} of {count} runs{events}", flush=True)


if __name__ == "__main__":
    main()
