"""The table of what a call costs from Python, and of how two of its threads scale."""

import concurrent.futures
import timeit
from collections.abc import Callable

import numpy as np

from measure import Bench, Cell, Job, duration, table, timed


def python_table(bench: Bench) -> str:
    try:
        import pandas as pd

        import saltus
    except ImportError as error:
        bench.leave_out(f"the calls from Python, which cannot import {error.name}")
        return ""
    model = saltus.Model(saltus.Gaussian(1) + saltus.GaussianNoise(1))
    values = saltus.simulate(model, 10).value
    dated = pd.Series(values, pd.date_range("2000-01-01 01:00", periods=10, freq="s"))
    counted = saltus.Model(saltus.Gaussian(1) + saltus.GaussianNoise(1), time_unit="seconds")
    series = pd.Series(values)
    short: dict[str, Callable[[], object]] = {
        "in an array": lambda: saltus.mmse(model, values),
        "in a Series": lambda: saltus.mmse(model, series),
        "in a Series with dates": lambda: saltus.mmse(counted, dated),
    }
    rows: list[list[Cell]] = [
        [
            f"`mmse`, Gaussian, 10 samples {way}",
            duration(min(timeit.repeat(call, number=1, repeat=999))),
        ]
        for way, call in short.items()
    ]

    steps = saltus.CompoundPoisson(0.005, saltus.GaussianJumps(5)) + saltus.GaussianNoise(1)
    traces: list[np.ndarray] = [saltus.simulate(steps, 5000, seed=k).value for k in range(8)]

    def in_threads(count: int) -> Job:
        def work() -> None:
            with concurrent.futures.ThreadPoolExecutor(count) as pool:
                list(pool.map(saltus.denoise, traces))

        return Job(f"Python threads {count}", lambda: timed(work))

    one, two = bench.best(in_threads(1), in_threads(2))
    rows.append(
        ["`denoise`, eight traces of 5,000 samples, one Python thread", duration(one.seconds)]
    )
    rows.append(["The same, two Python threads", duration(two.seconds)])
    return table(["Call", "Time"], rows)
