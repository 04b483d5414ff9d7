"""Dates, durations and labels as the library's times, counted as the file reader counts them."""

import bisect
import datetime
import re
import zoneinfo
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array, column, is_pandas, optional
from ._containers import zone_of

UNITS = ("seconds", "days", "months")
_DAY = np.timedelta64(1, "D")
_SECOND = np.timedelta64(1, "s")
_SECONDS_A_DAY = 86400
_EXACT_INTEGERS = 2**53
_TICKS_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def stamps_of(times: Any, what: str = "times") -> tuple[NDArray[Any], bool]:
    """Give NumPy's numbers, dates or durations, and whether they had a zone and are now UTC."""
    if is_pandas(times, "Series", "Index") and not isinstance(times.dtype, np.dtype):
        index = optional("pandas", what).Index(times)
        if is_pandas(index, "PeriodIndex"):
            starts = index.to_timestamp().to_numpy()
            in_months = re.fullmatch(r"\d*(M|Q-\w+)", index.freqstr)
            return starts.astype("datetime64[M]") if in_months else starts, False
        if zone_of(index):
            return optional("pandas", what).DatetimeIndex(index).tz_convert(None).to_numpy(), True
    if is_pandas(times, "Series", "Index") and isinstance(times.dtype, np.dtype):
        times = times.values
    stamps = np.asarray(times)
    if stamps.dtype == object and stamps.ndim == 1 and stamps.size > 0:
        if all(isinstance(stamp, datetime.date) for stamp in stamps):
            return _dates_of(stamps, what)
        if all(isinstance(stamp, datetime.timedelta) for stamp in stamps):
            return stamps.astype("timedelta64[us]"), False
    if isinstance(times, np.ma.MaskedArray) and np.ma.is_masked(times):
        raise ValueError(f"{what}[{np.argmax(times.mask)}] is masked")
    if stamps.dtype.kind in "iumM" and stamps.ndim == 1 and stamps.size > 0:
        return stamps, zone_of(times) is not None
    if stamps.dtype.kind in "US" or (stamps.size > 0 and isinstance(stamps.flat[0], str)):
        raise TypeError(f"the {what} are text; pandas.to_datetime makes dates of it")
    return column(times, what), False


def _dates_of(dates: NDArray[Any], what: str) -> tuple[NDArray[Any], bool]:
    zoned = {getattr(date, "tzinfo", None) is not None for date in dates}
    if len(zoned) > 1:
        raise ValueError(f"some of the {what} have a time zone, and some have none")
    if any(date != date for date in dates):
        raise ValueError(f"one of the {what} is missing")
    if any(getattr(date, "nanosecond", 0) for date in dates):
        exact = [optional("pandas", what).Timestamp(date).to_datetime64() for date in dates]
        return np.array(exact, dtype="datetime64[ns]"), True in zoned
    utc = datetime.timezone.utc
    naive = [d.astimezone(utc).replace(tzinfo=None) for d in dates] if True in zoned else dates
    return np.array(naive, dtype="datetime64[us]"), True in zoned


def holds_times(index: Any) -> bool:
    """Tell whether a pandas index gives times, or only labels."""
    kinds = "integer floating mixed-integer-float decimal date datetime period timedelta empty"
    return index.dtype.kind in "iufmM" or index.inferred_type in kinds.split()


def looks_like_date(label: object) -> bool:
    """Tell whether a label is text that was meant as a date."""
    return isinstance(label, str) and bool(re.match(r"\d{4}-\d\d|\d\d?[/.]\d\d?[/.]\d\d", label))


def _ticks_of(dates: NDArray[Any]) -> tuple[NDArray[np.int64], int]:
    """Give whole ticks since 1970, and how many make a second."""
    tick, count = np.datetime_data(dates.dtype)
    if tick not in _TICKS_A_SECOND or count != 1 or not dates.dtype.isnative:
        tick = "ns" if tick.endswith("s") and tick != "s" else "s"
        dates = dates.astype(f"datetime64[{tick}]")
    return dates.view(np.int64), _TICKS_A_SECOND[tick]


def shown(stamp: Any, zone: str) -> Any:
    """Give one time as people read it: a plain number, a date in its zone, or a duration."""
    kind = stamp.dtype.kind if isinstance(stamp, np.generic) else ""
    if kind == "M" and zone:
        utc = stamp.astype("datetime64[us]").item().replace(tzinfo=datetime.timezone.utc)
        return utc if zone == "UTC" else utc.astimezone(zoneinfo.ZoneInfo(zone))
    if kind in ("i", "u", "f") or (kind in ("m", "M") and np.datetime_data(stamp.dtype)[0] == "us"):
        return stamp.item()
    return stamp


def _durations_of(seconds: Array, start: int) -> NDArray[Any]:
    """Give microseconds, or nanoseconds if the seconds hold them and they fit after `start`."""
    longest = float(np.abs(seconds).max())
    tick = 1  # in nanoseconds: the finest that rounding has left intact
    while tick < 2e9 * np.spacing(longest):
        tick *= 10
    if tick < 1000 and abs(start) + longest < 9e9:
        nanoseconds = np.rint(seconds * (1e9 / tick)).astype(np.int64) * tick
        if (nanoseconds % 1000).any():
            return nanoseconds.astype("timedelta64[ns]")
    return np.asarray(np.rint(seconds * 1e6).astype(np.int64).astype("timedelta64[us]"))


@dataclass(frozen=True, slots=True)
class Clock:
    """How numbers stand for one trace's times."""

    kind: str = "numbers"  # or dates, durations, labels
    unit: str = ""
    origin: int = 0  # seconds count from this day, and huge integers from this one
    has_zone: bool = False

    @staticmethod
    def suiting(stamps: NDArray[Any], has_zone: bool, unit: str = "") -> "Clock":
        """Give the clock for these stamps; in `unit`, if a model asks for one."""
        if stamps.dtype.kind == "m":
            return Clock("durations", unit or "seconds")
        if stamps.dtype.kind != "M":
            is_huge = stamps.dtype.kind != "f" and abs(int(stamps[0])) > _EXACT_INTEGERS
            return Clock(origin=int(stamps[0])) if is_huge else NUMBERS
        if not unit and np.datetime_data(stamps.dtype)[0] == "M":
            unit = "months"
        ticks, a_second = _ticks_of(stamps)
        a_day = a_second * _SECONDS_A_DAY
        if not unit:
            has_clock = int(ticks[-1]) % a_day or np.count_nonzero(ticks // a_day * a_day != ticks)
            unit = "seconds" if has_clock else "days"
        return Clock("dates", unit, int(ticks[0]) // a_day, has_zone)

    def count(self, stamps: NDArray[Any], has_zone: bool, what: str = "times") -> Array:
        """Give the stamps as numbers."""
        kind = {"M": "dates", "m": "durations"}.get(stamps.dtype.kind, "numbers")
        if kind != self.kind:
            raise TypeError(f"the data's times are {self.kind}, but {what} holds {kind}")
        if has_zone != self.has_zone:
            raise TypeError(f"{what} and the data's times must both have a time zone, or neither")
        if kind == "numbers":
            if self.origin and stamps.dtype.kind != "f":
                return (stamps.astype(object) - self.origin).astype(np.float64)
            return column(stamps - self.origin if self.origin else stamps, what)
        if np.count_nonzero(np.isnat(stamps)):
            raise ValueError(f"{what}[{np.argmax(np.isnat(stamps))}] is missing")
        if kind == "dates":
            return self._count_dates(stamps)
        if self.unit == "months":
            raise ValueError("the model counts time in months, which durations cannot give")
        return np.asarray(stamps / (_DAY if self.unit == "days" else _SECOND))

    @property
    def second(self) -> float:
        """A second in its unit; 0 for plain numbers and months."""
        return {"seconds": 1.0, "days": 1 / _SECONDS_A_DAY}.get(self.unit, 0.0)

    def shifts(self, numbers: Array, zone: datetime.tzinfo | None) -> list[tuple[float, float]]:
        """Give, from each time on, what turns a number into the local time since 1970.

        In a `zone`, that reaches ten years beyond the numbers.
        """
        if self.kind != "dates" or not self.second:
            return []
        origin = self.origin * _SECONDS_A_DAY if self.unit == "seconds" else 0
        epoch = datetime.datetime(1970, 1, 1, tzinfo=datetime.timezone.utc)

        def offset(second: int) -> float:
            ahead = (epoch + datetime.timedelta(0, origin + second)).astimezone(zone).utcoffset()
            return ahead.total_seconds() if ahead else 0.0

        week = 7 * _SECONDS_A_DAY  # no zone changes twice in one
        first, last = int(numbers.min() / self.second) - week, int(numbers.max() / self.second)
        changes = [(first, offset(first) if zone else 0.0)]
        for time in range(first, last + 520 * week if zone else first, week):
            if offset(time + week) != (before := changes[-1][1]):
                seconds = range(time, time + week + 1)
                change = time + bisect.bisect(seconds, False, key=lambda t: offset(t) != before)
                changes.append((change, offset(change)))
        return [(time * self.second, origin + ahead * self.second) for time, ahead in changes]

    def written_shifts(self, numbers: Array, offsets: list[Any]) -> list[tuple[float, float]]:
        """Give the same, from the offset that each time came with."""
        origin = self.origin * _SECONDS_A_DAY if self.unit == "seconds" else 0
        shifts: list[tuple[float, float]] = []
        for time, offset in sorted(zip(numbers.tolist(), offsets)) if self.second else []:
            shift = origin + offset.total_seconds() * self.second
            if not shifts or shift != shifts[-1][1]:
                shifts.append((time, shift))
        return shifts

    def _count_dates(self, stamps: NDArray[Any]) -> Array:
        ticks, a_second = _ticks_of(stamps)
        if self.unit == "seconds":
            origin = self.origin * _SECONDS_A_DAY * a_second
            return np.asarray((ticks - origin) / float(a_second))
        day = ticks / float(a_second * _SECONDS_A_DAY)
        if self.unit == "days":
            return np.asarray(day)
        month = stamps.astype("datetime64[M]")
        first, following = (m.astype("datetime64[D]").astype(np.int64) for m in (month, month + 1))
        return np.asarray(month.astype(np.int64) + (day - first) / (following - first))

    def stamps(self, numbers: Array) -> NDArray[Any]:
        """Undo `count`."""
        if self.kind == "numbers":
            return numbers
        if self.unit == "months":
            month = np.floor(numbers).astype(np.int64).astype("datetime64[M]")
            first, following = (m.astype("datetime64[s]") for m in (month, month + 1))
            seconds = np.rint(numbers % 1 * ((following - first) / _SECOND)).astype(np.int64)
            return np.asarray(first + seconds * _SECOND) if seconds.any() else month
        if self.unit == "days" and self.kind == "dates" and (numbers % 1 == 0).all():
            return numbers.astype(np.int64).astype("datetime64[D]")
        seconds = numbers * (_SECONDS_A_DAY if self.unit == "days" else 1)
        start = self.origin * _SECONDS_A_DAY if self.kind == "dates" else 0
        elapsed = _durations_of(seconds, start)
        if self.kind == "durations":
            return elapsed
        return np.asarray(
            np.datetime64(self.origin if self.unit == "seconds" else 0, "D") + elapsed
        )


NUMBERS = Clock()
