"""Writes stable_gap.json: the sds at the missing samples of first_order.json's stable cases.

Between two samples the variance of a stable bridge is f(1 - f) V(u) at a fraction f of the gap,
where V p = u^2 p + F^-1[(T f'(w))^2 phi(w)]. All transforms are quadratures over frequency.
"""

import json
import pathlib

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def gap_sds(case: dict) -> dict[int, float]:
    alpha, scale, noise = case["law"]["alpha"], case["law"]["scale"], case["noise"]
    time, value = np.array(case["time"]), np.array(case["value"], dtype=float)
    seen = np.flatnonzero(~np.isnan(value))
    x = np.arange(np.nanmin(value) - 9 * noise, np.nanmax(value) + 9 * noise, noise / 10)
    nodes, weights = np.polynomial.legendre.leggauss(3000)
    root = (nodes + 1) / 2
    omega = 25 / noise * root**5  # the power removes the singularity at 0
    weights = weights / 2 * 5 * omega / root / np.pi
    cosines = np.cos(np.outer(x - x[0], omega))
    lag = np.abs(np.subtract.outer(np.arange(len(x)), np.arange(len(x))))

    def kernel(step: float, bridge: bool = False) -> Array:
        exponent = step * (scale * omega) ** alpha
        factor = (alpha * exponent / omega) ** 2 if bridge else 1
        return (cosines @ (weights * factor * np.exp(-exponent)))[lag]

    def messages(order: NDArray[np.intp]) -> dict[int, Array]:
        out: dict[int, Array] = {}
        for k, i in enumerate(order):
            before = order[k - 1]
            prior = kernel(abs(time[i] - time[before])) @ out[before] if k else 1
            message = prior * np.exp(-0.5 * ((x - value[i]) / noise) ** 2)
            out[i] = message / message.sum()
        return out

    forward, backward = messages(seen), messages(seen[::-1])
    sds = {}
    for a, b in zip(seen, seen[1:]):
        step, pair = time[b] - time[a], np.outer(forward[a], backward[b])
        joint = pair * kernel(step)
        bridge = (joint * np.subtract.outer(x, x) ** 2 + pair * kernel(step, True)).sum()
        for i in range(a + 1, b):
            f = (time[i] - time[a]) / step
            line = np.add.outer((1 - f) * x, f * x)
            spread = (joint * (line - np.average(line, weights=joint)) ** 2).sum()
            sds[i] = float(np.sqrt((spread + f * (1 - f) * bridge) / joint.sum()))
    return sds


here = pathlib.Path(__file__).parent
corrections = [
    {"case": number, "row": row, "sd": round(sd, 10)}
    for number, case in enumerate(json.loads((here / "first_order.json").read_text()))
    if case["law"]["law"] == "stable"
    for row, sd in gap_sds(case).items()
]
(here / "stable_gap.json").write_text(json.dumps(corrections) + "\n")
