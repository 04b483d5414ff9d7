"""Segments, forecasts, and the effects of interventions."""

from typing import Any, NamedTuple

import numpy as np

from . import _plot
from ._arrays import Array, optional
from ._data import Trace
from ._events import rows_at
from ._results import Column, Result
from ._times import shown


class Segment(NamedTuple):
    """A stretch between listed events. Times are the data's own."""

    start: Any
    """The time of its first value."""
    end: Any
    """The time of its last value."""
    samples: int
    level: float
    """The signal's mean over those."""
    level_sd: float
    slope: float
    """Of the trend, which is the signal without what recurs in it."""
    slope_sd: float
    noise: float
    slope_percent: float
    """The growth in per cent, if the level keeps its sign; otherwise NaN."""
    slope_percent_sd: float
    per: str
    """What the slopes are per, such as "year", if the times are dates; otherwise empty."""
    state: int | None = None
    """With levels, a segment is a dwell at this one."""
    label: Any = None
    """That of its first row, if rows have them."""
    end_label: Any = None


class Segments(list[Segment]):
    """Segments in order of time."""

    def to_frame(self) -> Any:
        """Give a DataFrame with a row for each segment."""
        frame = optional("pandas", "to_frame").DataFrame(self, columns=Segment._fields)
        return frame.drop(columns=[k for k in Segment._field_defaults if frame[k].isna().all()])


def segments_from(found: list[tuple[Any, ...]], trace: Trace) -> Segments:
    """Give the library's segments at the times that the user knows."""
    axis, segments = trace.axis, Segments()
    times = axis.times()
    for ends, one in zip(rows_at(np.array([one[:2] for one in found]), axis), found):
        labels = (trace.row_labels and trace.row_labels[row] for row in ends)
        spelt = (shown(times[row], axis.zone) for row in ends)
        segments.append(Segment._make((*spelt, *one[2:], *labels)))
    return segments


class Effect(NamedTuple):
    """What an intervention did."""

    time: Any
    level: float
    """The change at once."""
    level_sd: float
    slope: float
    """The change of the slope, per unit of the model's time."""
    slope_sd: float
    level_percent: float
    """In per cent of the level that there would have been; NaN if that may be 0."""
    slope_percent: float


class Forecast(Result):
    """What new observations will be, at the times after the data."""

    @property
    def forecast(self) -> Column:
        """The median; for counts and successes, the mean."""
        return self._column("forecast")

    @property
    def lower(self) -> Column:
        """The lower end of the 95 % band."""
        return self._column("forecast_lower")

    @property
    def upper(self) -> Column:
        """The upper end of the 95 % band."""
        return self._column("forecast_upper")

    def _columns(self) -> dict[str, Array]:
        return {key: self._result[key] for key in ("forecast", "forecast_lower", "forecast_upper")}

    def _draw(self, canvas: _plot.Canvas) -> None:
        line, *band = (one / self._result.get("exposure", 1) for one in self._columns().values())
        canvas.band(band[0], band[1], "95 % band")
        canvas.line(line, "forecast")
