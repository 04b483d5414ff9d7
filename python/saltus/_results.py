"""Results with a row for each time."""

from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from . import _core, _plot
from ._arrays import Array, optional
from ._data import Axis, Trace
from ._members import members_of
from ._terms import Members

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Column: TypeAlias = Array | Any
"""An array, or a Series if the data were one."""


class Result:
    """What all results have. Columns are Series if the data were one, and otherwise arrays."""

    def __init__(self, result: dict[str, Any], trace: Trace, axis: Axis, model: Members) -> None:
        self._result, self._trace, self._axis, self._model = result, trace, axis, model

    @property
    def times(self) -> Any:
        """The time of each row, as it was given."""
        return self._axis.times()

    @property
    def notes(self) -> list[str]:
        """What was approximated or assumed."""
        return list(self._result["notes"])

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt the result, which were also raised as SaltusWarning."""
        return list(self._result["warnings"])

    def _blank(self, trace: Trace) -> "Result":
        """Give a result of this kind and shape, for a trace with no values."""
        own = self._result
        result: dict[str, Any] = {key: own[key] for key in ("probabilities", "exact") if key in own}
        for key in own.keys() & {"mean", "sd", "quantiles", "estimate", "paths"}:
            result[key] = np.full_like(own[key], np.nan)
        result |= dict.fromkeys(("log_likelihood", "lambda", "objective", "duality_gap"), np.nan)
        result |= {key: [] for key in ("events", "effects", "coefficients", "warnings")}
        result.update(accuracy=(False, False, np.nan), status="not_converged", wants_parts=False)
        result.update(notes=["there are no values"], is_blank=True)
        return type(self)(result, trace, self._axis, members_of(None, None))

    def _column(self, key: str) -> Column:
        return self._axis.dress(self._result[key], key) if key in self._result else None

    def _named(self, key: str, names: list[str]) -> dict[str, Column]:
        columns = self._result[key].T if key in self._result else ()
        return {name: self._axis.dress(values, name) for name, values in zip(names, columns)}

    def _columns(self) -> dict[str, Array]:
        raise NotImplementedError

    def _summary(self) -> list[str]:
        return []

    def _draw(self, canvas: _plot.Canvas) -> None:
        raise NotImplementedError

    def to_frame(self) -> Any:
        """Give a DataFrame of the data and the result, indexed by time."""
        data = {"value": self._trace.values} if self._axis is self._trace.axis else {}
        labels = {"label": self._trace.row_labels} if data and self._trace.row_labels else {}
        return optional("pandas", "to_frame").DataFrame(
            data | self._columns() | labels, self._axis.to_index()
        )

    # Not Axes, whose `figure` Matplotlib types as one that may have no `savefig`.
    def plot(self, ax: "Axes | None" = None) -> Any:
        """Draw the data and the result on Matplotlib axes, by default new ones, and return them."""
        trace, exposure = self._trace, self._model.get("noise", {}).get("exposure")
        if exposure is not None:  # the estimate is of a rate
            trace = trace._replace(values=trace.values / exposure)
        canvas = _plot.Canvas(ax, trace, self._axis)
        if "is_blank" not in self._result:
            self._draw(canvas)
        return canvas.finish()

    def __len__(self) -> int:
        return self._axis.size

    def __repr__(self) -> str:
        name = "" if self._trace.name is None else f" of {self._trace.name!r}"
        summary = [] if "is_blank" in self._result else self._summary()
        lines = [*summary, *(f"note: {note}" for note in self.notes)]
        lines += [f"warning: {warning}" for warning in self.warnings]
        return "\n  ".join([f"{type(self).__name__}: {len(self)} rows{name}", *lines])


class PointEstimate(Result):
    """The minimiser of Σ w (y − s)² + λ Σ Ψ(u)."""

    @property
    def estimate(self) -> Column:
        """The minimiser."""
        return self._column("estimate")

    @property
    def lambda_(self) -> float:
        """The weight λ, as it was given or chosen."""
        return float(self._result["lambda"])

    @property
    def objective(self) -> float:
        """The value that was reached."""
        return float(self._result["objective"])

    @property
    def status(self) -> Literal["global", "local", "not_converged"]:
        """What kind of optimum this is."""
        return self._result["status"]

    @property
    def duality_gap(self) -> float:
        """For the ℓ1 penalty, a proven bound on objective − minimum; otherwise NaN."""
        return float(self._result["duality_gap"])

    def _columns(self) -> dict[str, Array]:
        return {"estimate": self._result["estimate"]}

    def _summary(self) -> list[str]:
        return [f"λ {self.lambda_:.4g}, objective {self.objective:.7g} ({self.status})"]

    def _draw(self, canvas: _plot.Canvas) -> None:
        canvas.line(self._result["estimate"], "estimate")


class SamplePaths(Result):
    """Draws from the posterior. The spread of any function of them is its error bar."""

    @property
    def paths(self) -> Column:
        """A column for each path; a DataFrame if the data were a Series."""
        if not self._axis.is_labelled:
            return self._result["paths"]
        return optional("pandas", "paths").DataFrame(self._columns(), self._axis.to_index())

    @property
    def exact(self) -> bool:
        """False if they come from the Gaussian-mixture approximation."""
        return bool(self._result["exact"])

    def _columns(self) -> dict[str, Array]:
        return {f"path{k + 1}": path for k, path in enumerate(self._result["paths"].T)}

    def _summary(self) -> list[str]:
        return [f"{self._result['paths'].shape[1]} paths"]

    def _draw(self, canvas: _plot.Canvas) -> None:
        canvas.paths(self._result["paths"])


class Simulation(Result):
    """A drawn signal and its noisy samples."""

    @property
    def value(self) -> Column:
        """The noisy samples."""
        return self._column("value")

    @property
    def truth(self) -> Column:
        """The signal."""
        return self._column("truth")

    @property
    def parts(self) -> dict[str, Column]:
        """For a sum: each part of `truth`, by name."""
        return self._named("parts", _core.part_names(self._model))

    @property
    def state(self) -> Column:
        """With levels: which of them, from 0."""
        return self._column("state")

    @property
    def time_resolution(self) -> float:
        """0 if the draw is exact; otherwise jumps nearer than this share of a step were merged."""
        return float(self._result["time_resolution"])

    def _columns(self) -> dict[str, Array]:
        return {key: self._result[key] for key in ("truth", "state") if key in self._result}

    def _summary(self) -> list[str]:
        return [_core.describe(self._model)]

    def _draw(self, canvas: _plot.Canvas) -> None:
        canvas.line(self._result["truth"], "truth")
