"""Writes splines.json: SciPy's natural cubic and smoothing splines on uneven times."""

import json
import pathlib

import numpy as np
from scipy.interpolate import CubicSpline, make_smoothing_spline

random = np.random.default_rng(1)
time = np.cumsum(random.exponential(0.7, 25) + 0.02)
value = 3 * np.sin(time) + random.normal(size=25)
weight = random.uniform(0.3, 3, 25)
at = np.sort(random.uniform(time[0], time[-1], 40))
splines = {
    "natural": CubicSpline(time, value, bc_type="natural"),
    "smoothing": make_smoothing_spline(time, value, w=weight, lam=0.37),
}
table = {"time": time, "value": value, "weight": weight, "at": at, "lambda": np.array(0.37)}
table.update(
    {name: np.array([spline(at, k) for k in range(4)]) for name, spline in splines.items()}
)
text = json.dumps({name: array.tolist() for name, array in table.items()})
pathlib.Path(__file__).with_name("splines.json").write_text(text + "\n")
