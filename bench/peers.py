"""Saltus and its peers behind one interface, so that they are timed and scored alike.

Each peer runs as its own documentation suggests, on values over a robust estimate of the noise sd.
It is imported when called, so that a missing one can be left out.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import program


class Answer(NamedTuple):
    rows: list[float] | None = None  # the first of each new segment
    estimate: np.ndarray | None = None


Method = Callable[[np.ndarray], Answer]


def penalty(values: np.ndarray) -> float:
    """BIC's, for a place and a level in each column."""
    return float((1 + np.size(values[0])) * np.log(len(values)))


def segment_means(values: np.ndarray, rows: list[int]) -> Answer:
    means = [np.full(len(segment), segment.mean()) for segment in np.split(values, rows)]
    return Answer([float(row) for row in rows], np.concatenate(means))


def saltus(values: np.ndarray) -> Answer:
    run = program.denoise_values(values)
    return Answer(run.times, run.columns["estimate"])


def ruptures_pelt(values: np.ndarray) -> Answer:
    import ruptures

    return segment_means(values, ruptures.Pelt("l2").fit_predict(values, penalty(values))[:-1])


def kernel_ends(values: np.ndarray) -> list[int]:
    """PELT in C, with the same cost, and with every place tried."""
    import ruptures

    return ruptures.KernelCPD("linear").fit_predict(values, pen=penalty(values))


def ruptures_kernel(values: np.ndarray) -> Answer:
    return segment_means(values, kernel_ends(values)[:-1])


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


def oasis(values: np.ndarray) -> np.ndarray:
    """The spikes behind a calcium trace."""
    from oasis.functions import deconvolve

    return deconvolve(values, penalty=1)[1]


METHODS: dict[str, Method] = {
    "Saltus": saltus,
    "ruptures' `Pelt`, BIC's penalty": ruptures_pelt,
    "ruptures' `KernelCPD`, BIC's penalty": ruptures_kernel,
    "Rbeast": rbeast,
    "celerite2, a fitted Ornstein–Uhlenbeck process": celerite,
    "Condat's total variation, λ by SURE": condat_tv,
}


def noise_sd(values: np.ndarray) -> float:
    changes = np.diff(values)
    return float(np.median(np.abs(changes - np.median(changes))) / 0.9539 or changes.std())
