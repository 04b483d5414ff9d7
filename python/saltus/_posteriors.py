"""Results with error bars."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from . import _core, _plot
from ._answers import Effect, Forecast, Segments, segments_from
from ._arrays import Array
from ._data import Axis
from ._events import Events, events_from
from ._levels import LevelEstimate, level_lines
from ._members import clock_of, with_arrays
from ._model import Fit, Model
from ._options import whole
from ._results import Column, Result
from ._terms import Members
from ._times import shown


class Accuracy(NamedTuple):
    """Whether a result is the model's posterior, whether it met its tolerance, and its error."""

    exact: bool
    reached: bool
    error: float


class Posterior(Result):
    """The posterior of the signal. A column that was not asked for, or does not apply, is None."""

    @property
    def mean(self) -> Column:
        """The estimate with the least mean squared error."""
        return self._column("mean")

    @property
    def sd(self) -> Column:
        """The posterior sd of the signal."""
        return self._column("sd")

    def _quantiles(self) -> dict[float, Array]:
        return dict(
            zip(self._result["probabilities"], np.transpose(self._result.get("quantiles", ())))
        )

    @property
    def quantiles(self) -> dict[float, Column]:
        """The signal's quantiles, by probability."""
        return {p: self._axis.dress(values, p) for p, values in self._quantiles().items()}

    def _band(self) -> dict[str, Array]:
        quantiles = self._quantiles()
        if len(quantiles) < 2:
            return {}
        return {"lower": quantiles[min(quantiles)], "upper": quantiles[max(quantiles)]}

    @property
    def lower(self) -> Column:
        """The lowest quantile: by default, the lower end of the signal's 95 % band."""
        return self._axis.dress(band["lower"], "lower") if (band := self._band()) else None

    @property
    def upper(self) -> Column:
        """The highest quantile: by default, the upper end of the signal's 95 % band."""
        return self._axis.dress(band["upper"], "upper") if (band := self._band()) else None

    @property
    def jump(self) -> Column:
        """If the law can rest: the probability of a jump since the previous time."""
        return self._column("jump")

    @property
    def state(self) -> Column:
        """With levels: the likeliest of them, from 0."""
        return self._column("state")

    @property
    def state_probabilities(self) -> Array | None:
        """With levels: the probability of each, in a column of its own."""
        return self._result.get("state_probabilities")

    def _derivative_names(self) -> list[str]:
        return [f"d{k}" for k in range(1, len(self._model["poles"]))]

    @property
    def derivatives(self) -> dict[str, Column]:
        """If asked for: the means of the main part's derivatives below its order, as d1, d2, …."""
        return self._named("derivatives", self._derivative_names())

    @property
    def derivative_sds(self) -> dict[str, Column]:
        """The sds of `derivatives`."""
        return self._named("derivative_sds", self._derivative_names())

    def _parts(self, key: str, whole: str) -> dict[str, Column]:
        names = _core.part_names(self._model)
        if len(names) == 1 and key not in self._result and self._result["wants_parts"]:
            return {names[0]: self._column(whole)}
        return self._named(key, names)

    @property
    def parts(self) -> dict[str, Column]:
        """Each part's mean, by name. They add up to `mean`, or for counts to its logarithm."""
        return self._parts("parts", "mean")

    @property
    def part_sds(self) -> dict[str, Column]:
        """The sds of `parts`."""
        return self._parts("part_sds", "sd")

    @property
    def coefficients(self) -> dict[str, tuple[float, float]]:
        """The mean and sd of each drift's slope and each regressor's coefficient, by name."""
        names = _core.part_names(self._model)
        found: dict[str, tuple[float, float]] = {}
        for part, mean, sd in self._result["coefficients"]:
            # An intervention has two.
            found[names[part] + " turn" * (names[part] in found)] = (mean, sd)
        return found

    @property
    def log_likelihood(self) -> float:
        """That of the data under the model."""
        return float(self._result["log_likelihood"])

    @property
    def accuracy(self) -> Accuracy:
        """How far the numbers can be trusted."""
        return Accuracy(*self._result["accuracy"])

    @property
    def model(self) -> Model:
        """The model that it rests on."""
        return Model._of(self._model)

    def _with_data(self) -> tuple[Members, Array | None, Array]:
        """Give the model with its clock, and the data, as the library takes them."""
        if "is_blank" in self._result:
            raise ValueError("there are no values")
        axis = self._trace.axis
        return {**self._model, "clock": clock_of(axis)}, axis.numbers, self._trace.values

    def forecast(self, count: int) -> Forecast:
        """Forecast so many observations after the last value. Dates go on by the calendar.

        Rows after that value come first, and give any regressors, errors and exposures.
        """
        averaged = self._result.get("averaged", [])
        result = _core.forecast(*self._with_data(), whole("count", count), averaged)
        return Forecast(result, self._trace, self._trace.axis.ahead(result["time"]), self._model)

    def _columns(self) -> dict[str, Array]:
        result = self._result
        columns = {"mean": result["mean"], "sd": result["sd"], **self._band()}
        if len(quantiles := self._quantiles()) != 2:
            columns |= {f"q{p:g}": values for p, values in quantiles.items()}
        columns |= {key: result[key] for key in ("jump", "noise", "activity") if key in result}
        if "state" in result:
            columns.update(state=result["state"])
            columns.update(state_probability=result["state_probabilities"].max(axis=1))
        pairs = [(self.derivatives, self.derivative_sds)]
        pairs += [(self.parts, self.part_sds)] if len(self.parts) > 1 else []
        for means, sds in pairs:
            for name in means:
                own = f"{name}_part" if name in columns or name == "value" else name
                columns |= {own: np.asarray(means[name]), f"{own}_sd": np.asarray(sds[name])}
        return columns

    def _summary(self) -> list[str]:
        signal, model = _core.describe_parts(self._model), _core.describe(self._model)
        unit = f"; time is in {self._model['time_unit']}" if self._model["time_unit"] else ""
        return [f"signal: {signal}", f"model: {model}{unit}"]

    def _draw(self, canvas: _plot.Canvas) -> None:
        if band := self._band():
            probabilities = self._result["probabilities"]
            share = 100 * (max(probabilities) - min(probabilities))
            canvas.band(band["lower"], band["upper"], f"{share:.4g} % band")
        canvas.line(self._result["mean"], "estimate")
        canvas.title(_core.describe_parts(self._model))


class Denoised(Posterior):
    """The posterior under the model that was chosen, and the events."""

    @functools.cached_property
    def events(self) -> Events:
        """The jumps that were found."""
        return events_from(self._result["events"], self._trace, _core.part_names(self._model))

    @functools.cached_property
    def segments(self) -> Segments:
        """The stretches between the events, each with its level and its slope; or the dwells."""
        if "segments" in self._result:
            return segments_from(self._result["segments"], self._trace)
        if "is_blank" in self._result or np.isnan(self._result["mean"]).all():
            return Segments()
        estimate = self._result["mean"] if self._axis is self._trace.axis else None
        cuts = self._result.get("cuts", [event[0] for event in self._result["events"]])
        return segments_from(_core.segments(*self._with_data(), estimate, cuts), self._trace)

    @property
    def effects(self) -> list[Effect]:
        """What each intervention did."""
        axis = self._trace.axis
        return [
            Effect(shown(axis.ahead(np.array([time])).times()[0], axis.zone), *sizes)
            for time, *sizes in self._result["effects"]
        ]

    @property
    def counterfactual(self) -> Posterior | None:
        """The signal as it would have been without the interventions, if there are any."""
        if "counterfactual" not in self._result:
            return None
        own = {"probabilities": self._result["probabilities"], "wants_parts": False}
        return Posterior(self._result["counterfactual"] | own, self._trace, self._axis, self._model)

    @property
    def fit(self) -> Fit | None:
        """How the model was chosen; None if it was given in full."""
        if "fit" not in self._result:
            return None
        fit = self._result["fit"]
        return Fit(fit, Model._of(with_arrays(fit["model"], self._model)))

    @property
    def levels(self) -> list[LevelEstimate]:
        """Those that were fitted, the lowest first."""
        return self.fit.levels if self.fit else []

    def plot_dwells(self, axes: Sequence[Any] | None = None) -> list[Any]:
        """Draw a histogram of each level's dwells that no end cuts short, beside the fitted law."""
        return _plot.dwell_histograms([self._result.get("segments", [])], self._model, axes)

    @property
    def noise(self) -> Column:
        """If the noise level changes: its sd."""
        return self._column("noise")

    @property
    def activity(self) -> Column:
        """If the main part alone jumps, and one way: the mean of its jumps into each row."""
        return self._column("activity")

    @property
    def correlated_noise(self) -> Column:
        """If most of what varies was taken for correlated noise, and so left out: its mean."""
        return self._column("correlated_noise")

    def breakpoints(self) -> list[int]:
        """Give the end of each segment between events, as ruptures does.

        Each is the position of the first sample of the next segment, and the last is the length.
        """
        return breakpoints_of(self.events, self._trace.axis)

    def _summary(self) -> list[str]:
        events = [f"  {line}" for line in self.events._lines(10)]
        effects = [
            f"intervention at {one.time}: level {one.level:.3g} ± {one.level_sd:.2g},"
            f" slope {one.slope:.3g} ± {one.slope_sd:.2g}"
            for one in self.effects
        ]
        effects += level_lines(self.levels)
        return [*super()._summary(), *effects, f"events: {len(self.events)}", *events]

    def _draw(self, canvas: _plot.Canvas) -> None:
        super()._draw(canvas)
        if "correlated_noise" in self._result:
            fuller = self._result["mean"] + self._result["correlated_noise"]
            canvas.faint_line(fuller, "with correlated noise")
        if "counterfactual" in self._result:
            canvas.faint_line(self._result["counterfactual"]["mean"], "without the intervention")
        canvas.marks([e.row for e in self.events], [e.prominence for e in self.events], "events")
        canvas.names([(e.row, e.label) for e in self.events._most_prominent(8) if e.label])
        canvas.levels(self._result.get("segments", []))


def breakpoints_of(events: Events, axis: Axis) -> list[int]:
    """Give the first row after each event, and the length."""
    ends = {event.row for event in events}
    if axis.numbers is not None and (np.diff(axis.numbers) < 0).any():
        if (np.diff(axis.numbers) > 0).any():
            raise ValueError("the rows are not in order of time, so they form no segments")
        ends = {int((axis.numbers >= axis.numbers[row]).sum()) for row in ends}
    return sorted(ends - {0} | {axis.size})
