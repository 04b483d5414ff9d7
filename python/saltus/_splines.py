"""Natural L*L splines."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._data import Axis, Data, Trace, traces_of
from ._model import require_order
from ._operators import Operator, known_poles
from ._options import real, whole
from ._remarks import Listener
from ._traces import run


class Spline:
    """A curve with L*L s = 0 between the data's times. For `Derivative(2)` it is natural cubic."""

    warnings: tuple[str, ...] = ()
    """A spline has none."""

    def __init__(self, problem: tuple[Any, ...] | None, axis: Axis) -> None:
        self._problem, self._axis = problem, axis
        self._curve = None if problem is None else _core.smoothing_spline(*problem)

    def __reduce__(self) -> tuple[Any, ...]:
        return Spline, (self._problem, self._axis)

    def _blank(self, trace: Trace) -> "Spline":
        return Spline(None, trace.axis)

    def __call__(self, times: Any, derivative: int = 0) -> Any:
        """Give the value, or a derivative of any order, at one time or at many."""
        axis = self._axis.at(times)
        assert axis.numbers is not None
        order = whole("derivative", derivative)
        values = self._curve.at(axis.numbers, order) if self._curve else np.full(axis.size, np.nan)
        return float(values[0]) if np.ndim(times) == 0 else axis.dress(values, "spline")

    def __repr__(self) -> str:
        return f"Spline of {self._axis.size} samples"


def smoothing_spline(
    whitening: Operator,
    data: Data,
    lambda_: float,
    *,
    times: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    level: float = 0.0,
) -> Spline | Any:
    """Minimise Σ w (y − s(t))² + λ ∫ (L (s − level))²."""
    require_order("smoothing_spline(whitening, data, lambda_)", data)
    poles = known_poles(whitening, "a spline")
    lambda_, level = real("lambda_", lambda_), real("level", level)

    def work(trace: Trace, threads: int, listener: Listener | None) -> Spline:
        arrays = trace.axis.numbers, trace.values, trace.weights(weights)
        when, values, own = (None if array is None else array.copy() for array in arrays)
        return Spline((poles, when, values, lambda_, own, level), trace.axis)

    return run(work, traces_of(data, times, ""), 1, None)


def interpolating_spline(
    whitening: Operator, data: Data, *, times: ArrayLike | None = None, level: float = 0.0
) -> Spline | Any:
    """Give the curve through the data with the least ∫ (L (s − level))²."""
    require_order("interpolating_spline(whitening, data)", data)
    return smoothing_spline(whitening, data, 0.0, times=times, level=level)
