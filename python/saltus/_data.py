"""What users pass as data, as traces that the library can read."""

import datetime
import math
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, Union

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, column, is_pandas, optional, reals
from ._containers import aligned, is_xarray, named_columns, times_of, zone_of
from ._reader import Recording
from ._remarks import warn
from ._times import NUMBERS, Clock, holds_times, looks_like_date, stamps_of

if TYPE_CHECKING:
    import pandas


class Observations(NamedTuple):
    """Values and their times. NaN is missing, and a repeated time is a repeated measurement."""

    times: ArrayLike
    values: ArrayLike


Data: TypeAlias = Union[
    ArrayLike, Observations, Recording, "pandas.DataFrame", Sequence[Any], Mapping[Any, Any]
]


class Axis(NamedTuple):
    """The times of some rows: as the library counts them, and as the user knows them."""

    size: int
    numbers: Array | None = None  # None for 0, 1, 2, …
    clock: Clock = NUMBERS
    labels: Any = None  # an array or a pandas index; None for 0, 1, 2, …
    is_labelled: bool = False  # whether results are pandas objects
    name: Hashable = None
    zone: str = ""  # in which to show labels that are UTC
    tzinfo: Any = None  # of the dates given
    shifts: list[tuple[float, float]] | None = None  # see `local_clock`; if the times spelt them

    def local_clock(self) -> list[tuple[float, float]]:
        """Give, from each time on, what turns a number into the local time since 1970."""
        if self.shifts is not None or self.numbers is None:
            return self.shifts or []
        return self.clock.shifts(self.numbers, getattr(self.labels, "tz", None) or self.tzinfo)

    def times(self) -> Any:
        """Give the times as the user knows them."""
        return np.arange(self.size) if self.labels is None else self.labels

    def to_index(self) -> Any:
        """Give the times as a pandas index."""
        if is_pandas(self.labels, "Index"):
            return self.labels
        index = optional("pandas", "to_frame").Index(self.times(), name=self.name or "time")
        return index.tz_localize("UTC").tz_convert(self.zone) if self.zone else index

    def dress(self, values: Array, name: Hashable) -> Any:
        """Give one number a row as a Series, if the data were one."""
        if not self.is_labelled:
            return values
        return optional("pandas", "a Series").Series(values, self.to_index(), name=name, copy=False)

    def at(self, times: Any) -> "Axis":
        """Give the axis of other times, on the same clock."""
        if self.clock.kind == "labels":
            raise ValueError("the data's index holds labels, so there are no other times")
        times = np.atleast_1d(times) if not hasattr(times, "__len__") else times
        stamps, has_zone = stamps_of(times, "times in at")
        numbers = self.clock.count(stamps, has_zone, "at")
        labels, zone = _labels_of(times, stamps, has_zone)
        return Axis(len(numbers), numbers, self.clock, labels, self.is_labelled, self.name, zone)

    def numbers_of(self, times: Any) -> list[float]:
        """Give one time or several as the library counts them. Dates may be text."""
        listed = list(times) if np.ndim(times) > 0 else [times]
        if self.clock.kind == "labels":
            return [float(self.labels.get_loc(label)) for label in listed]
        if self.clock.kind == "dates" and is_pandas(self.labels, "DatetimeIndex", "PeriodIndex"):
            index = type(self.labels)(listed, dtype=self.labels.dtype)
            return self.clock.count(*stamps_of(index), "intervention").tolist()
        if self.clock.kind == "dates":
            listed = [np.datetime64(one) if isinstance(one, str) else one for one in listed]
        return self.clock.count(*stamps_of(listed), "intervention").tolist()

    def ahead(self, numbers: Array) -> "Axis":
        """Give the axis of times that the library counted on, in the kind of the data's."""
        labels: Any = self.clock.stamps(numbers) if self.clock.kind != "labels" else numbers
        if labels.dtype.kind == "f" and self.clock.kind != "dates":
            are_whole = getattr(self.labels, "dtype", np.dtype(int)).kind != "f"
            if are_whole and (labels % 1 == 0).all():
                labels = labels.astype(np.int64) + self.clock.origin
        if is_pandas(self.labels, "Index"):
            labels = optional("pandas", "an index").Index(labels, name=self.name)
            if is_pandas(self.labels, "PeriodIndex"):
                labels = labels.to_period(self.labels.freq)
            elif getattr(self.labels, "tz", None):
                labels = labels.tz_localize("UTC").tz_convert(self.labels.tz)
        clock = NUMBERS if self.clock.kind == "labels" else self.clock
        return Axis(len(numbers), numbers, clock, labels, self.is_labelled, self.name, self.zone)


class Trace(NamedTuple):
    """One trace's values, with what goes with each."""

    values: Array
    axis: Axis
    name: Hashable = None
    errors: Array | None = None
    regressors: Mapping[str, Array] | None = None
    row_labels: Any = None  # each row's name, if it has one
    bounds: tuple[float, float] = (-math.inf, math.inf)  # at which a file's values are clipped

    def beside(self, given: Any, what: str) -> Array:
        """Give one more number for each sample."""
        if self.axis.is_labelled and is_pandas(given, "Series"):
            if not given.index.equals(self.axis.to_index()):
                raise ValueError(f"the index of the {what} differs from the data's")
        if np.ndim(given) == 0:
            return np.full(self.axis.size, reals(given, what))
        return column(given, what)

    def aligned(self, values: Array, index: Any, what: str) -> Array:
        """Give what a model took from a Series with this index, at the data's labels."""
        if index is None or not self.axis.is_labelled or index.equals(own := self.axis.to_index()):
            return values
        if index.is_unique:
            rows = index.get_indexer(own)
            if (rows >= 0).all():
                return np.asarray(values[rows])
            if (rows < 0).all() and _counts_rows(index):
                return values
        raise ValueError(f"the index of the {what} does not hold each of the data's labels once")

    def weights(self, given: Any) -> Array | None:
        """Give the weights, or else those that the errors imply."""
        if given is None:
            return None if self.errors is None else 1 / (self.errors * self.errors)
        if self.errors is not None:
            raise ValueError("give weights or errors, but not both")
        return self.beside(given, "weights")


def _labels_of(times: Any, stamps: Any, has_zone: bool) -> tuple[Any, str]:
    if is_pandas(times, "Index"):
        return times, ""
    if is_pandas(times, "Series"):
        return optional("pandas", "an index").Index(times), ""
    return stamps, "UTC" if has_zone else ""


def axis_of(times: Any, unit: str, is_labelled: bool = False) -> Axis:
    """Give the axis of these times. Dates are counted in `unit`, if it is given."""
    if type(times) is np.ndarray and times.dtype.kind == "f":
        return Axis(len(times), column(times, "times"), NUMBERS, times, is_labelled)
    stamps, has_zone = stamps_of(times)
    clock = Clock.suiting(stamps, has_zone, unit)
    labels, zone = _labels_of(times, stamps, has_zone)
    name = getattr(times, "name", None)
    numbers = clock.count(stamps, has_zone)
    tzinfo, shifts = zone_of(times), None
    if zone and tzinfo is None:
        tzinfo = next(iter(times)).tzinfo
        if isinstance(tzinfo, datetime.timezone):
            shifts = clock.written_shifts(numbers, [time.utcoffset() for time in times])
    return Axis(len(stamps), numbers, clock, labels, is_labelled, name, zone, tzinfo, shifts)


def _counts_rows(index: Any) -> bool:
    return is_pandas(index, "RangeIndex") and index.start == 0 and index.step == 1


def _axis_of_index(index: Any, unit: str) -> Axis:
    if _counts_rows(index):
        return Axis(len(index), None, NUMBERS, index, True, index.name)
    if not holds_times(index):
        if looks_like_date(index[0]):
            warn("the index holds text, so the steps are taken as equal; use pandas.to_datetime")
        return Axis(len(index), None, Clock("labels"), index, True, index.name)
    if not (index.is_monotonic_increasing or index.is_monotonic_decreasing or index.is_unique):
        warn(
            "the index falls back and repeats, so rows are put in order of time and those with one"
            " time are taken as repeated measurements; if a clock was reset, mend the index"
        )
    elif index.dtype.kind in "iu" and not index.is_monotonic_increasing:
        warn(
            "the index holds integers that do not increase, and they are taken as the times; if"
            " they are left over from a sort, use set_index or reset_index(drop=True), and if they"
            " are the times, sort_index"
        )
    return axis_of(index, unit, True)


def _columns_of(table: Any, named: Any) -> list[tuple[Hashable, Array]] | None:
    """Give the columns of a table, by any names it has; or None if it is one row of numbers."""
    if named is not None:
        return [(name, column(one, f"values of {name!r}")) for name, one in named]
    if getattr(table, "ndim", 2) != 2:
        return None
    numbers = reals(table, "values")
    if numbers.ndim != 2:
        return None
    if len(numbers) < math.isqrt(numbers.shape[1]):
        warn(f"the values have the shape {numbers.shape}; each column is a trace, so transpose?")
    return [(k, column(numbers[:, k], "values")) for k in range(numbers.shape[1])]


def _recorded(data: Recording, unit: str) -> list[Trace]:
    clock, numbers = data._clock, data._numbers
    if clock.unit and unit and unit != clock.unit:
        clock = Clock.suiting(data.times, clock.has_zone, unit)
        numbers = clock.count(data.times, clock.has_zone)
    axis = Axis(len(numbers), numbers, clock, data.times, False, data.time_name, data.time_zone)
    scale = clock.second / data._clock.second if clock.second and data._clock.second else 0.0
    start = numbers[0] - scale * data._numbers[0]
    shifts = [(start + scale * time, scale * offset - start) for time, offset in data._shifts]
    axis = axis._replace(shifts=shifts if scale else None)
    return [
        Trace(values, axis, name, errors, data.regressors, data.labels, bounds)
        for (name, values, errors), bounds in zip(data._traces, data._bounds)
    ]


def _given(data: Any, times: Any, unit: str) -> tuple[list[Trace], bool]:
    if isinstance(data, (Observations, Recording)):
        if times is not None:
            raise TypeError(f"{type(data).__name__} has times of its own")
        if isinstance(data, Recording):
            return _recorded(data, unit), len(data.names) > 1
        times, data = data
    named = named_columns(data, by_time=times is None)
    if times is None and is_xarray(data):
        times = times_of(data)
    is_labelled = is_pandas(data, "Series", "DataFrame")
    data = data if named is not None or hasattr(data, "ndim") else reals(data, "values")
    columns = _columns_of(data, named)
    is_many = columns is not None
    if columns is None:
        columns = [(data.name if is_labelled else None, column(data, "values"))]
    if not columns:
        raise ValueError("there are no columns")
    if times is not None:
        if is_labelled and is_pandas(times, "Series") and not times.index.equals(data.index):
            raise ValueError("the index of the times differs from the data's")
        axis = axis_of(times, unit, is_labelled)
    else:
        axis = _axis_of_index(data.index, unit) if is_labelled else Axis(len(columns[0][1]))
    return [Trace(values, axis, name) for name, values in columns], is_many


def _by_name(errors: list[tuple[Hashable, Any]], names: list[Hashable]) -> list[Any]:
    """Give the columns of errors in the order of the traces."""
    known = dict(errors)
    absent = [name for name in names if name not in known]
    if not absent:
        return [known[name] for name in names]
    if len(absent) < len(names):
        raise ValueError(f"the errors have no column {absent[0]!r}")
    if len(names) == len(errors) > 1:
        warn("no column of the errors has a trace's name, so they are matched by position")
    return [one for _, one in errors]


def traces_of(
    data: Any, times: Any, unit: str, errors: Any = None, regressors: Any = None
) -> tuple[list[Trace], bool]:
    """Give the traces, and whether the data were a table of them."""
    if type(data) is np.ndarray and data.ndim == 1:
        axis = Axis(len(data)) if times is None else axis_of(times, unit)
        traces, is_many = [Trace(column(data, "values"), axis)], False
    elif times is None and is_pandas(data, "Series"):
        trace = Trace(column(data, "values"), _axis_of_index(data.index, unit), data.name)
        traces, is_many = [trace], False
    else:
        traces, is_many = _given(data, times, unit)
    if regressors is not None:
        if is_pandas(regressors, "Series"):
            regressors = {"regressor" if regressors.name is None else regressors.name: regressors}
        columns = regressors.items() if hasattr(regressors, "items") else named_columns(regressors)
        if columns is None:
            raise TypeError("regressors must be a DataFrame, a Series or a dictionary of columns")
        named = {str(k): traces[0].beside(aligned(v, data), f"regressor {k!r}") for k, v in columns}
        traces = [trace._replace(regressors=named) for trace in traces]
    if errors is None:
        return traces, is_many
    errors = aligned(errors, data)
    if (table := named_columns(errors)) is None:
        each = list(reals(errors, "errors").T) if np.ndim(errors) == 2 else [errors] * len(traces)
    elif is_many and not isinstance(data, np.ndarray):
        each = _by_name(table, [trace.name for trace in traces])
    else:
        each = [one for _, one in table]
    if len(each) != len(traces):
        raise ValueError(f"there are {len(traces)} traces but {len(each)} of errors")
    return [t._replace(errors=t.beside(one, "errors")) for t, one in zip(traces, each)], is_many
