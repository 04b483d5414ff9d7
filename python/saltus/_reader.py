"""The command line's file reader."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import IO, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arrays import Array, optional
from ._remarks import warn
from ._times import Clock, shown

Columns: TypeAlias = str | int | Sequence[str | int]


class Recording:
    """What a file says. Every estimator takes it as its data, with its errors and regressors."""

    times: NDArray[Any]
    """Numbers, `datetime64` (UTC if there is a zone), or `timedelta64` for a clock with no date."""
    time_name: str
    time_zone: str
    """Empty if the times have none."""
    names: list[str]
    """Of the traces."""
    units: list[str]
    regressors: dict[str, Array]
    labels: list[str] | None
    """Each row's name, if a column of them was read."""
    notes: list[str]
    """What the reader had to decide, or left out."""

    def __init__(self, read: dict[str, Any], zone: str) -> None:
        kind = ("dates" if read["has_days"] else "durations") if read["unit"] else "numbers"
        has_zone = read["has_zone"] and kind == "dates"
        self._clock = Clock(kind, read["unit"], read["origin_day"], has_zone)
        self._numbers, self._shifts = read["times"], read["shifts"]
        self._traces = [(name, values, errors) for name, values, errors, _ in read["traces"]]
        self._bounds = read["bounds"]
        self.times = self._clock.stamps(self._numbers)
        self.time_name = read["time_name"]
        self.time_zone = (zone or "UTC") if has_zone else ""
        self.names = [name for name, *_ in read["traces"]]
        self.units = [unit for *_, unit in read["traces"]]
        self.regressors = {name: values for name, values, *_ in read["regressors"]}
        self.labels, self.notes = read["labels"] or None, read["notes"]

    def _stacked(self, columns: list[Array]) -> Array:
        return columns[0] if len(columns) == 1 else np.column_stack(columns)

    @property
    def values(self) -> Array:
        """The trace, or a column for each of several. NaN is missing."""
        return self._stacked([values for _, values, _ in self._traces])

    @property
    def errors(self) -> Array | None:
        """Each value's noise sd, if it was read."""
        errors = [errors for *_, errors in self._traces]
        return None if errors[0] is None else self._stacked(errors)

    def to_frame(self) -> Any:
        """Give the traces, their errors and the regressors as a DataFrame, indexed by time."""
        pandas = optional("pandas", "to_frame")
        index = pandas.Index(self.times, name=self.time_name)
        if self.time_zone:
            index = index.tz_localize("UTC").tz_convert(self.time_zone)
        columns = [(name, values) for name, values, _ in self._traces]
        columns += [(f"{name}_error", sds) for name, _, sds in self._traces if sds is not None]
        names, numbers = zip(*columns, *self.regressors.items())
        return pandas.DataFrame(np.column_stack(numbers), index, names)

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        names = ", ".join(repr(name) for name in self.names[:8]) + ", …" * (len(self.names) > 8)
        first, last = (shown(self.times[row], self.time_zone) for row in (0, -1))
        head = f"Recording: {len(self)} rows of {names}, from {first} to {last}"
        return "\n".join([head, *(f"note: {note}" for note in self.notes)])


def _words(given: Any) -> list[str]:
    if given is None:
        return []
    return [str(word) for word in ([given] if np.ndim(given) == 0 else given)]


def _in_keywords(message: str) -> str:
    """Spell the command line's flags as this function's arguments."""
    message = re.sub(r"--where '([^=']*)=([^']*)'", r"where={'\1': '\2'}", message)
    message = re.sub(r"--by '", "by='", message)
    choices = "dmy|mdy|ymd|unwrap|sort|point|comma|semicolon|tab|bar|blanks|none|all"
    message = re.sub(rf"(--[a-z-]+) ({choices})\b", r"\1='\2'", message)
    return re.sub(r"(?<![\w'-])--([a-z][a-z-]+)", lambda flag: flag[1].replace("-", "_"), message)


def read(
    file: str | os.PathLike[str] | IO[bytes] | IO[str],
    *,
    time: Columns | None = None,
    column: Columns | None = None,
    error: Columns | None = None,
    regressor: Columns | None = None,
    where: Mapping[str, object] | None = None,
    by: str | int | None = None,
    label: str | int | None = None,
    pool: bool = False,
    delimiter: Literal["comma", "semicolon", "tab", "bar", "blanks", "none"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    encoding: str | None = None,
    skip: int = 0,
    header: int | Literal["none"] | None = None,
    missing: float | str | Sequence[float | str] | None = None,
    time_zone: str | None = None,
    clock: Literal["unwrap", "sort"] | None = None,
) -> Recording | Any:
    """Read a text table, or a LAS, LabVIEW, Axon text, .npy or WAV file, as the command line does.

    The arguments are its flags, and are needed only where a file is ambiguous: the ValueError then
    names the one that settles it. A column is a name or a number from 1, `column="all"` reads every
    trace, `time="none"` takes unit steps, and `time=["Date", "Time"]` joins columns.

    With `by` it gives a dictionary, with a `Recording` for each text in that column.
    """
    if hasattr(file, "read"):
        content, name = file.read(), ""
    else:
        with open(os.fspath(file), "rb") as opened:
            content, name = opened.read(), f"{os.fspath(file)!r}: "
    if isinstance(content, str):
        content, encoding = content.encode(), "utf-8"
    single: dict[str, object] = dict(delimiter=delimiter, decimal=decimal, date_order=date_order)
    single.update(encoding=encoding, skip=skip, header=header, time_zone=time_zone, clock=clock)
    single.update(by=by, label=label)
    repeated = dict(time=time, column=column, error=error, regressor=regressor, missing=missing)
    options: dict[str, Any] = {
        **{key: "" if value is None else str(value) for key, value in single.items()},
        **{key: _words(value) for key, value in repeated.items()},
        "where": [f"{key}={text}" for key, text in (where or {}).items()],
        "pool": bool(pool),
    }
    try:
        groups, failures = _core.read(content, options)
    except ValueError as refusal:
        raise ValueError(name + _in_keywords(str(refusal))) from None
    for failure in failures:
        warn(f"{name}trace {_in_keywords(failure)}; it is left out")
    for group in groups:
        group["notes"] = [_in_keywords(note) for note in group["notes"]]
        for warning in group["warnings"]:
            warn(name + f"trace {group['key']!r}: " * (by is not None) + _in_keywords(warning))
    recordings = {group["key"]: Recording(group, time_zone or "") for group in groups}
    return recordings[""] if by is None else recordings
