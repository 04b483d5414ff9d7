"""binding.py CALL: what Python adds to a call of the library, and how two threads scale."""

import concurrent.futures
import subprocess
import sys
import time
import timeit
from collections.abc import Callable

import numpy as np
import pandas as pd

import saltus

LAWS = {"gaussian": saltus.Gaussian(1), "cauchy": saltus.Cauchy(1)}
ROUNDS = 5


def least_seconds(call: Callable[[], object], calls: int) -> float:
    return min(timeit.repeat(call, number=1, repeat=calls))


def overhead(law: str, samples: int, calls: int) -> None:
    terms = LAWS[law] + saltus.GaussianNoise(1)
    model, values = saltus.Model(terms), saltus.simulate(terms, samples).value
    series = pd.Series(values)
    dated = pd.Series(values, pd.date_range("2000-01-01", periods=samples, freq="s", unit="us"))
    dated.index += pd.Timedelta(1, "h")
    ways = {
        "an array": lambda: saltus.mmse(model, values),
        "an array, and a sum of values for the model": lambda: saltus.mmse(terms, values),
        "a Series": lambda: saltus.mmse(model, series),
        "a Series with dates": lambda: saltus.mmse(model, dated),
    }
    command = [sys.argv[1], str(samples), law, str(calls)]
    best = dict.fromkeys(["C++", *ways], np.inf)
    for _ in range(ROUNDS):
        native = float(subprocess.check_output(command, input=values.tobytes()))
        best["C++"] = min(best["C++"], native)
        for name, call in ways.items():
            best[name] = min(best[name], least_seconds(call, calls))
    print(f"{law}, {samples} samples: {1e6 * best['C++']:.1f} µs from C++")
    for name in ways:
        added = best[name] - best["C++"]
        print(f"  {name}: {1e6 * added:+.1f} µs, {added / best['C++']:+.1%}")


def two_threads(name: str, call: Callable[[np.ndarray], object], samples: int) -> None:
    """Two processes share no GIL, so they show what the machine itself allows."""
    steps = saltus.CompoundPoisson(0.005, saltus.GaussianJumps(5)) + saltus.GaussianNoise(1)
    traces = [saltus.simulate(steps, samples).value] * 2
    pools = {
        "one thread": concurrent.futures.ThreadPoolExecutor(1),
        "two threads": concurrent.futures.ThreadPoolExecutor(2),
        "two processes": concurrent.futures.ProcessPoolExecutor(2),
    }
    best = dict.fromkeys(pools, np.inf)
    for way in list(reversed(pools)) * 2 * ROUNDS:
        start = time.perf_counter()
        list(pools[way].map(call, traces))
        best[way] = min(best[way], time.perf_counter() - start)
    print(f"{name}, two traces of {samples} samples:")
    for way, pool in pools.items():
        print(f"  {way}: {best['one thread'] / best[way]:.2f} times as fast")
        pool.shutdown()


def denoise(values: np.ndarray) -> float:
    return saltus.denoise(values).log_likelihood


def mmse(values: np.ndarray) -> float:
    return saltus.mmse(saltus.Cauchy(1), values, saltus.GaussianNoise(1)).log_likelihood


if __name__ == "__main__":
    overhead("gaussian", 10, 2000)
    overhead("gaussian", 100_000, 30)
    overhead("cauchy", 100_000, 4)
    two_threads("denoise", denoise, 5000)
    two_threads("mmse", mmse, 300_000)
