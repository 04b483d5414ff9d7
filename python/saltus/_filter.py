"""Live data."""

import array
import collections
import copy
import math
from collections.abc import Sequence
from typing import Any, NamedTuple, overload

from . import _core
from ._arrays import is_absent
from ._data import axis_of
from ._members import clock_for, warn_of_no_times
from ._model import ModelLike, members_for
from ._options import BAND, NOT_GIVEN, probabilities, real, whole
from ._posteriors import Accuracy
from ._remarks import warn
from ._terms import Term
from ._times import Clock, stamps_of


class Filtered(NamedTuple):
    """One sample's posterior. `jump` is NaN for a law that cannot rest."""

    time: Any
    value: float
    mean: float
    sd: float
    quantiles: tuple[float, ...]
    jump: float
    accuracy: Accuracy


class Filter:
    """The posterior of live data under a complete model, a sample at a time, in constant memory.

    Each result waits for `lag` later samples, and is what `mmse` gives on the data so far.

    A pickle holds the samples, which loading pushes again. So it keeps the first `history` of them
    (None for all), and after more it no longer pickles. A copy needs none of them.
    """

    def __init__(
        self,
        model: ModelLike,
        noise: Term | None = None,
        *,
        lag: int = 0,
        quantiles: Sequence[float] = BAND,
        tolerance: float = 1e-4,
        history: int | None = 100_000,
    ) -> None:
        members = members_for(model, noise)
        self._needs_level = members["noise"].get("is_factor") or (
            members["noise"].get("errors") is not None
        )
        steady = {**members["noise"], "errors": None, "exposure": None}
        options = whole("lag", lag), real("tolerance", tolerance), probabilities(quantiles)
        self._model, self._options = {**members, "noise": steady}, options
        self._filter = _core.filter_for(self._model, *options)
        self._unit = members["time_unit"]
        self._room = math.inf if history is None else whole("history", history, 2**63)
        self.reset()

    def reset(self) -> None:
        """Forget every sample."""
        self._filter.reset()
        self._clock: Clock | None = None
        self._waiting: collections.deque[Any] = collections.deque()
        self._latest = -1.0
        self._pushed = array.array("d")  # each sample's time, value, level and regressors
        self._count_pushed, self._flushes = 0, set[int]()

    def __copy__(self) -> "Filter":
        other = object.__new__(type(self))
        vars(other).update(self._members(), _filter=self._filter.copy())
        return other

    def __deepcopy__(self, memo: object) -> "Filter":
        return self.__copy__()

    def _members(self) -> dict[str, Any]:
        return {key: copy.copy(own) for key, own in vars(self).items() if key != "_filter"}

    def __getstate__(self) -> dict[str, Any]:
        if self._count_pushed > self._room:
            raise TypeError(
                f"a Filter with history={self._room} cannot be pickled after more samples than"
                " that; give it a longer history, or None"
            )
        return self._members()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._filter = _core.filter_for(self._model, *self._options)
        width = len(self._pushed) // max(self._count_pushed, 1)
        for k in range(self._count_pushed):
            time, value, level, *regressors = self._pushed[k * width : (k + 1) * width]
            self._filter.push(time, value, level, regressors)
            if k + 1 in self._flushes:
                self._filter.flush()

    @overload
    def push(
        self,
        value: float | None,
        /,
        *,
        level: float | None = None,
        regressors: Sequence[float] = (),
    ) -> Filtered | None: ...
    @overload
    def push(
        self,
        time: Any,
        value: float | None,
        /,
        *,
        level: float | None = None,
        regressors: Sequence[float] = (),
    ) -> Filtered | None: ...
    def push(
        self,
        time: Any,
        value: Any = NOT_GIVEN,
        /,
        *,
        level: float | None = None,
        regressors: Sequence[float] = (),
    ) -> Filtered | None:
        """Take `(time, value)`, or `(value)` one unit of time after the previous sample.

        NaN is missing. `level` multiplies this sample's noise sd; for counts it is the exposure.
        The result is that of the sample `lag` before, once there is one. A refusal changes nothing.
        """
        if value is NOT_GIVEN:
            time, value = self._latest + 1, time
            if self._clock is None:
                warn_of_no_times(self._unit)
        if level is None and self._needs_level:
            raise ValueError("the model's noise is a factor on each sample's error; give a level")
        if type(value) is not float:
            value = math.nan if is_absent(value) else real("a value", value)
        level = 1.0 if level is None else real("level", level)
        clock, number = self._count(time)
        if self._clock is None and clock.kind == "dates":  # a season follows the first date's zone
            local = clock_for(self._model, axis_of([time], self._unit))
            self._model = {**self._model, "clock": local}
            self._filter = _core.filter_for(self._model, *self._options)
        known = [real("a regressor", one) for one in regressors]
        sample = self._filter.push(number, value, level, known)
        self._count_pushed += 1
        if self._count_pushed <= self._room:
            self._pushed.extend((number, value, level, *known))
        self._clock, self._latest = clock, number
        self._waiting.append(time)
        return None if sample is None else self._release(sample)

    def flush(self) -> list[Filtered]:
        """Give the posteriors of the samples that still wait, on all the data so far."""
        if self._count_pushed <= self._room:
            self._flushes.add(self._count_pushed)
        return [self._release(sample) for sample in self._filter.flush()]

    def _count(self, time: Any) -> tuple[Clock, float]:
        if type(time) is float and self._clock is not None and self._clock == Clock():
            return self._clock, time
        stamps, has_zone = stamps_of([time])
        if stamps.dtype.kind in "mM" and not self._unit:
            raise ValueError("to push dates or durations, give the Model a time_unit")
        clock = self._clock or Clock.suiting(stamps, has_zone, self._unit)
        return clock, float(clock.count(stamps, has_zone, "this time")[0])

    def _release(self, sample: tuple[Any, ...]) -> Filtered:
        value, mean, sd, quantiles, jump, accuracy = sample
        time, accuracy = self._waiting.popleft(), Accuracy(*accuracy)
        if not accuracy.reached:
            warn("the tolerance was not reached for some samples")
        if self._filter.has_left_model():
            warn("the data have left the model: the estimate lags, and its band is too narrow")
        return Filtered(time, value, mean, sd, tuple(quantiles), jump, accuracy)
