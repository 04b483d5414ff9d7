"""Alerts on a stream."""

import collections
import math
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, overload

import numpy as np

from . import _core
from ._arrays import is_absent
from ._data import Axis, Trace, axis_of, traces_of
from ._members import clock_of
from ._model import Model, ModelLike, members_for
from ._options import NOT_GIVEN, direction_of, least_sizes, real
from ._plot import Canvas, rules
from ._remarks import warn
from ._terms import Term
from ._times import NUMBERS, Clock, stamps_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_KEPT = 10_000  # samples, for the plot and to date the alerts


class Alert(NamedTuple):
    """A change at `time`, as far as the samples until the one that `raised` it tell."""

    raised: Any
    time: Any
    kind: str
    size: float
    size_sd: float
    probability: float
    percent: float


# A time as it is counted and as it was given; the value; and where the change lies that it told of.
_Sample = tuple[float, Any, float, float | None]


class Watcher:
    """Raises an alert once for each change in a stream, whose background it goes on learning.

    It allows one false alert in `false_alerts` quiet samples. `least_size` may be in per cent, as
    in "3%". A complete `model` is a start, and an incomplete one holds throughout.

    Its memory is bounded. A pickle or a copy raises the alerts that it would have raised itself.
    """

    def __init__(
        self,
        model: ModelLike | None = None,
        noise: Term | None = None,
        *,
        false_alerts: float = 10_000,
        least_size: float | str | None = None,
        direction: Literal["both", "up", "down"] = "both",
    ) -> None:
        size, percent = least_sizes(least_size)
        rate = real("false_alerts", false_alerts)
        self._members = members_for(model, noise)
        self._options = rate, size or 0.0, percent or 0.0, direction_of(direction)
        self._watcher = _core.watcher(self._members, *self._options, "")
        self._clock: Clock | None = None
        self._latest: collections.deque[_Sample] = collections.deque(maxlen=_MOST_KEPT)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_watcher": self._watcher.state(), "_latest": self._latest.copy()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._watcher = _core.watcher(self._members, *self._options, state["_watcher"])

    @property
    def is_ready(self) -> bool:
        """Whether it can raise alerts yet."""
        return self._watcher.is_ready()

    @property
    def model(self) -> Model | None:
        """The model of the background, once there is one."""
        members = self._watcher.model()
        return None if members is None else Model._of(members)

    @overload
    def push(self, value: float | None, /) -> Alert | None: ...
    @overload
    def push(self, time: Any, value: float | None, /) -> Alert | None: ...
    def push(self, time: Any, value: Any = NOT_GIVEN, /) -> Alert | None:
        """Take `(time, value)`, or `(value)` one unit of time after the previous sample.

        NaN is missing. Whatever else is wrong with a sample's numbers gets a `SaltusWarning`.
        """
        if value is NOT_GIVEN:
            time, value = self._next_time(), time
        if type(value) is not float:
            value = math.nan if is_absent(value) else real("a value", value)
        number = self._count(time)
        found = self._watcher.push(number, value)
        if math.isfinite(number):
            self._latest.append((number, time, value, found and found[0]))
        for warning in self._watcher.warnings():
            warn(warning)
        if found is None:
            return None
        given = (own for counted, own, *_ in reversed(self._latest) if counted == found[0])
        return Alert(time, next(given, found[0]), *found[1:])

    def learn(self, data: Any, times: Any = None) -> None:
        """Choose a model on past samples, given as to `denoise`. They raise no alerts."""
        unit = self._clock.unit if self._clock else self._unit_for_dates()
        traces, is_many = traces_of(data, times, unit)
        if is_many:
            raise ValueError("a Watcher takes one trace; make one for each")
        values, axis = traces[0][:2]
        if axis.numbers is None or axis.clock.kind == "labels":
            self._clock = self._clock or NUMBERS
            labels = numbers = self._next_time() + np.arange(axis.size)
        else:
            labels = axis.to_index() if axis.is_labelled else axis.times()
            numbers = self._clock_like(axis).count(*stamps_of(labels))
        self._watcher.learn(numbers.astype(float).tolist(), values.tolist())
        rows = np.argsort(numbers, kind="stable")[-_MOST_KEPT:]
        self._latest.extend((float(numbers[k]), labels[k], values[k], None) for k in rows)
        for warning in self._watcher.warnings():
            warn(warning)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the latest 10,000 samples, with a mark at each change and a line at its alert."""
        if not self._latest:
            raise ValueError("the watcher has taken no samples yet")
        numbers, times, values, changes = zip(*self._latest)
        axis = axis_of(list(times), "")
        canvas = Canvas(ax, Trace(np.array(values), axis), axis)
        row_of = {number: row for row, number in enumerate(numbers)}
        raised = [row for row, change in enumerate(changes) if change is not None]
        canvas.marks([row_of.get(changes[row], 0) for row in raised], [1] * len(raised), "changes")
        rules(drawn := canvas.finish(), axis, raised)
        return drawn

    def _next_time(self) -> float:
        return self._latest[-1][0] + 1 if self._latest else 0.0

    def _unit_for_dates(self) -> str:
        """One date cannot tell that all will be whole days."""
        return str(self._members["time_unit"] or "seconds")

    def _clock_like(self, axis: Axis) -> Clock:
        """Give the clock, which the first times settle. A season follows their zone."""
        if self._clock is None:
            self._clock = axis.clock
            if unit := axis.clock.unit:
                self._members = {**self._members, "time_unit": unit, "clock": clock_of(axis)}
                self._watcher = _core.watcher(self._members, *self._options, "")
        return self._clock

    def _count(self, time: Any) -> float:
        if self._clock == NUMBERS and type(time) in (float, int):
            return float(time)
        if is_absent(time) or time != time:
            return math.nan
        clock = self._clock or self._clock_like(axis_of([time], self._unit_for_dates()))
        return float(clock.count(*stamps_of([time]), "this time")[0])
