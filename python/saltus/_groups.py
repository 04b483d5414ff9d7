"""Traces that have times of their own: a list, a dictionary, or the groups of a long table."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from ._arrays import is_pandas
from ._data import Observations, Trace, traces_of
from ._reader import Recording
from ._remarks import warn

_FINEST_FIRST = ("seconds", "days", "months")


def are_apart(data: Any, one_model: bool) -> bool:
    """Tell whether each item is a trace. Those of equal lengths are otherwise a table's rows."""
    if isinstance(data, Mapping):
        return not any(np.isscalar(item) for item in data.values())
    if not isinstance(data, list | tuple) or isinstance(data, Observations) or not data:
        return False
    if isinstance(data[0], Observations | Recording):
        return True
    if not all(hasattr(item, "__len__") and not isinstance(item, str) for item in data):
        return False
    return one_model or len({len(item) for item in data}) > 1


def _taken(table: Any, given: Any, what: str) -> tuple[Any, Any]:
    """Give what may be a column's name as that column, and the table without it."""
    if not isinstance(given, str):
        return given, table
    if not is_pandas(table, "DataFrame") or given not in table.columns:
        raise ValueError(f"{what}: the data are no DataFrame with a column {given!r}")
    return table[given], table.drop(columns=given)


def _at_rows(given: Any, rows: Any) -> Any:
    if isinstance(given, Mapping):
        return {name: _at_rows(one, rows) for name, one in given.items()}
    if given is None or np.ndim(given) == 0:
        return given
    return given.iloc[rows] if hasattr(given, "iloc") else np.asarray(given)[rows]


def _split(table: Any, by: Any, beside: list[Any]) -> tuple[dict[Hashable, Any], list[Any]]:
    """Give a long table's groups, and what goes with its rows by group."""
    if not is_pandas(table, "DataFrame", "Series"):
        raise TypeError("by splits a DataFrame or a Series; for a file, give it to saltus.read")
    groups = table.groupby(by, sort=False, dropna=False).indices
    groups = dict(sorted(groups.items(), key=lambda item: item[1][0]))
    own = [{key: _at_rows(one, rows) for key, rows in groups.items()} for one in [table, *beside]]
    # The whole table's row numbers are no group's times.
    if is_pandas(table.index, "RangeIndex"):
        own = [{key: _renumbered(one) for key, one in each.items()} for each in own]
    return own[0], own[1:]


def _renumbered(given: Any) -> Any:
    if isinstance(given, Mapping):
        return {name: _renumbered(one) for name, one in given.items()}
    return given.reset_index(drop=True) if hasattr(given, "reset_index") else given


def _labelled(traces: list[Trace], label: Any) -> list[Trace]:
    if label is None:
        return traces
    if len(label) != traces[0].axis.size:
        raise ValueError(f"there are {traces[0].axis.size} rows but {len(label)} labels")
    return [trace._replace(row_labels=list(label)) for trace in traces]


def _each(data: Any, beside: list[Any], unit: str, failures: dict[Hashable, str]) -> list[Trace]:
    found: list[Trace] = []
    for key, one in data.items() if isinstance(data, Mapping) else enumerate(data):
        times, errors, regressors, label = (
            each if each is None or np.isscalar(each) else each[key] for each in beside
        )
        try:
            traces = _labelled(traces_of(one, times, unit, errors, regressors)[0], label)
        except (ValueError, TypeError) as refusal:
            failures[key] = str(refusal)
            continue
        found += [t._replace(name=key if len(traces) == 1 else (key, t.name)) for t in traces]
    return found


def gathered(
    data: Any, unit: str, by: Any, one_model: bool, *beside: Any
) -> tuple[list[Trace], bool, dict[Hashable, str] | None]:
    """Give the traces, and whether they are many. `beside` are times, errors, regressors and label.

    Last come the traces that could not be read, or None if they stand or fall together.
    """
    times, errors, regressors, label = beside
    by, data = _taken(data, by, "by")
    label, data = _taken(data, label, "label")
    times, data = _taken(data, times, "times")
    errors, data = _taken(data, errors, "errors")
    if (by is not None or label is not None) and is_pandas(data, "DataFrame"):
        data = data.select_dtypes(exclude=["object", "string", "category"]).squeeze(axis=1)
    each = [times, errors, regressors, label]
    if by is not None:
        data, each = _split(data, by, each)
    elif not are_apart(data, one_model):
        traces, is_many = traces_of(data, times, unit, errors, regressors)
        return _labelled(traces, label), is_many, {} if one_model and is_many else None
    failures: dict[Hashable, str] = {}
    traces = _each(data, each, unit, failures)
    if len(units := {trace.axis.clock.unit for trace in traces} - {""}) > 1:
        traces = _each(data, each, min(units, key=_FINEST_FIRST.index), failures)
    if not traces:
        reasons = (f"trace {key!r}: {reason}" for key, reason in failures.items())
        raise ValueError(next(reasons, "there are no traces"))
    for key, reason in failures.items():
        warn(f"trace {key!r}: {reason}; it is left out")
    return traces, True, failures
