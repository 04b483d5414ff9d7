"""peers.py SALTUS [FOLDER]: times the peers beside the call with no options, and scores them alike.

Each peer runs as its own documentation suggests, on values over a robust estimate of the noise sd.
A peer's time is that of its call, after one to warm it up; ours is that of the whole process.
"""

import pathlib
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import backgrounds
import program
import real_data


class Answer(NamedTuple):
    rows: list[float] | None = None  # the first of each new segment
    estimate: np.ndarray | None = None


Method = Callable[[np.ndarray], Answer]


def penalty(values: np.ndarray) -> float:
    """BIC's, for a place and a level."""
    return float(2 * np.log(len(values)))


def segment_means(values: np.ndarray, rows: list[int]) -> Answer:
    means = [np.full(len(segment), segment.mean()) for segment in np.split(values, rows)]
    return Answer([float(row) for row in rows], np.concatenate(means))


def saltus(values: np.ndarray) -> Answer:
    run = program.denoise_values(values)
    return Answer(run.times, run.columns["estimate"])


def ruptures_pelt(values: np.ndarray) -> Answer:
    import ruptures

    return segment_means(values, ruptures.Pelt("l2").fit_predict(values, penalty(values))[:-1])


def ruptures_kernel(values: np.ndarray) -> Answer:
    import ruptures

    ends = ruptures.KernelCPD("linear").fit_predict(values, pen=penalty(values))
    return segment_means(values, ends[:-1])


def skchange_pelt(values: np.ndarray) -> Answer:
    from skchange.detectors import PELT

    return segment_means(values, list(PELT().fit_predict(values[:, None])))


def rbeast(values: np.ndarray) -> Answer:
    import Rbeast

    trend = Rbeast.beast(values, start=0, season="none", tcp_minmax=[0, 20], quiet=True).trend
    return Answer(list(np.atleast_1d(trend.cp)[np.atleast_1d(trend.cpPr) > 0.5]), trend.Y)


def celerite(values: np.ndarray) -> Answer:
    """An Ornstein-Uhlenbeck process in white noise, fitted by maximum likelihood."""
    import celerite2
    from scipy.optimize import minimize

    def process(logs: np.ndarray) -> celerite2.GaussianProcess:
        variance, rate, noise = np.exp(np.clip(logs, -25, 25))
        term = celerite2.terms.RealTerm(a=variance, c=rate)
        times = np.arange(len(values), dtype=float)
        return celerite2.GaussianProcess(term, times, mean=values.mean(), diag=noise, quiet=True)

    start = np.log([values.var(), 0.01, 1])
    best = minimize(lambda logs: -process(logs).log_likelihood(values), start, method="L-BFGS-B")
    return Answer(estimate=process(best.x).predict(values))


def condat_tv(values: np.ndarray) -> Answer:
    """The weight is the best of twenty by Stein's unbiased estimate of the risk."""
    from TVDCondat2013 import tvd_2017

    def risk(estimate: np.ndarray) -> float:
        return float(((estimate - values) ** 2).sum() + 2 * np.count_nonzero(np.diff(estimate)))

    best = min((tvd_2017(values, weight) for weight in np.geomspace(0.3, 100, 20)), key=risk)
    return Answer(list(np.flatnonzero(np.abs(np.diff(best)) > 1) + 1.0), best)


METHODS: dict[str, Method] = {
    "Saltus": saltus,
    "ruptures PELT": ruptures_pelt,
    "ruptures KernelCPD": ruptures_kernel,
    "skchange PELT": skchange_pelt,
    "Rbeast": rbeast,
    "celerite2": celerite,
    "Condat's TV": condat_tv,
}


def noise_sd(values: np.ndarray) -> float:
    changes = np.diff(values)
    return float(np.median(np.abs(changes - np.median(changes))) / 0.9539 or changes.std())


def on_backgrounds(method: Method) -> str:
    found = false = 0
    seconds = []
    for name in backgrounds.BACKGROUNDS:
        values, _, rows = backgrounds.traces(name, 0)
        start = time.perf_counter()
        events = method(values / noise_sd(values)).rows
        seconds.append(time.perf_counter() - start)
        hits = program.matches(set(rows), set(events or []), 3)
        found, false = found + hits, false + len(events or []) - hits
    return f"{np.mean(seconds):8.3f} s {found:5} {false:5}"


def on_plain_steps(method: Method) -> str:
    values, noise, _ = backgrounds.traces("none", 0)
    error = method(values).estimate - (values - noise)
    return f"{10 * np.log10(np.mean(noise**2) / np.mean(error**2)):6.1f} dB"


def on_tcpd(method: Method, folder: pathlib.Path) -> str:
    scores = []
    for file in program.series_in(folder / "tcpd"):
        values = np.loadtxt(file, delimiter=",", skiprows=1)[:, 1]
        rows = method(values / noise_sd(values)).rows
        scores.append(real_data.f1(real_data.truth_of(file), "time", rows or []))
    return f"{np.mean(scores):8.3f}"


def main() -> None:
    steps = backgrounds.STEPS * len(backgrounds.BACKGROUNDS)
    print(f"{'':18} a trace, found of {steps}, false, gain on steps alone, TCPD's F1")
    for name, method in METHODS.items():
        try:
            gain = on_plain_steps(method)
        except ImportError as error:
            print(f"{name:18} is left out: {error}")
            continue
        f1 = on_tcpd(method, pathlib.Path(sys.argv[2])) if len(sys.argv) > 2 else ""
        print(f"{name:18} {on_backgrounds(method)} {gain} {f1}", flush=True)


if __name__ == "__main__":
    main()
