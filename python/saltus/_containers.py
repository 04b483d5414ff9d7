"""The border at which xarray, polars and Arrow become NumPy's arrays. None of them is imported."""

import datetime
import re
import zoneinfo
from collections.abc import Hashable
from typing import Any

import numpy as np

from ._arrays import is_pandas
from ._remarks import warn


def is_xarray(data: Any) -> bool:
    """Tell whether this is a DataArray that has a dimension."""
    if is_pandas(data, "Series", "DataFrame"):  # their labels are attributes too
        return False
    return hasattr(data, "coords") and hasattr(data, "dims") and getattr(data, "ndim", 0) > 0


def zone_of(times: Any) -> datetime.tzinfo | None:
    """Give the zone that a column's type has, if any."""
    kind = getattr(times, "dtype", None) or getattr(times, "type", None)
    kind = getattr(kind, "pyarrow_dtype", kind)
    zone: str | datetime.tzinfo | None = getattr(kind, "tz", getattr(kind, "time_zone", None))
    if not isinstance(zone, str):
        return zone
    if re.fullmatch(r"[+-]\d\d:?\d\d", zone):
        return datetime.datetime.strptime(zone, "%z").tzinfo
    return zoneinfo.ZoneInfo(zone)


def _holds_dates(coordinate: Any) -> bool:
    return getattr(coordinate.dtype, "kind", "") in ("m", "M")


def _time_of(data: Any) -> tuple[Hashable, Any]:
    """Give the dimension along which an xarray's time runs, and its coordinate or None."""
    # A dimension's own coordinate comes before any other along it.
    names = sorted(data.coords, key=lambda name: name not in data.dims)
    along = {name: getattr(data.coords[name], "dims", (name,)) for name in names}
    for name in [name for name in names if len(along[name]) == 1]:
        if name == "time" or _holds_dates(data.coords[name]):
            return along[name][0], data.coords[name]
    dim = "time" if "time" in data.dims else data.dims[0]
    return dim, data.coords[dim] if dim in data.coords else None


def times_of(data: Any) -> Any:
    """Give an xarray's times, or None if it has none."""
    dim, coordinate = _time_of(data)
    if coordinate is None:
        return None
    if zone_of(coordinate):
        return coordinate.to_index()
    if coordinate.dtype.kind not in "iufmM":
        warn(f"the coordinate {dim!r} holds no numbers or NumPy dates, so steps are taken as equal")
        return None
    return np.asarray(coordinate)


def aligned(given: Any, data: Any) -> Any:
    """Give an xarray that goes with another at that one's coordinates, with the time first."""
    if not (is_xarray(given) and is_xarray(data) and set(given.dims) <= set(data.dims)):
        return given
    given = given.reindex_like(data)
    if given.ndim == 1 and given.dims[0] == _time_of(data)[0]:
        return np.asarray(given)
    return np.asarray(given.broadcast_like(data).transpose(_time_of(data)[0], ...))


def named_columns(table: Any, by_time: bool = False) -> list[tuple[Hashable, Any]] | None:
    """Give the columns of a table of any package, or None if this is no such table.

    An xarray's columns run along its time only `by_time`, and otherwise along its first dimension.
    """
    if is_pandas(table, "DataFrame"):
        return list(table.items())
    if is_xarray(table) and table.ndim == 2:
        along = table.dims.index(_time_of(table)[0]) if by_time else 0
        across, values = table.dims[1 - along], np.moveaxis(np.asarray(table), along, 1)
        labels = table.coords[across] if across in table.coords else range(len(values))
        return list(zip(np.asarray(labels).tolist(), values))
    if hasattr(type(table), "schema") and hasattr(type(table), "columns"):
        return [(name, table[name]) for name in getattr(table, "column_names", table.columns)]
    return None
