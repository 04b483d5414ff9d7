"""Many traces at once."""

import concurrent.futures
import contextlib
import os
import threading
from collections.abc import Callable, Hashable, Iterator, KeysView, Sequence, ValuesView
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np

from . import _plot
from ._arrays import optional
from ._data import Trace
from ._options import whole
from ._remarks import Listener, Progress, progress_bar, warn
from ._terms import by_name, is_same

R = TypeVar("R")
T = TypeVar("T", bound="Traces[Any]")
Work: TypeAlias = Callable[[Trace, int, Listener | None], R]
"""What to do with one trace, on so many threads."""
_COLUMNS = ("mean", "sd", "lower", "upper", "jump", "estimate", "value", "truth")


class Traces(Generic[R]):
    """A result for each column of a table. It maps names to results, but a loop gives the results.

    `mean`, `sd`, `lower`, `upper`, `jump`, `estimate`, `value` and `truth` have the table's shape,
    with NaN where a trace has none. Any other attribute, such as `events`, is a dictionary by name,
    and so are those if the traces have times of their own.
    """

    def __init__(
        self, names: Sequence[Hashable], results: Sequence[R], notes: Sequence[str] = ()
    ) -> None:
        self._results, self._notes = by_name(names, results), list(notes)
        self.failures: dict[Hashable, str] = {}
        """Why any traces of a list or a long table were left out, by name."""

    @property
    def names(self) -> list[Hashable]:
        """The columns' names; for an array, their positions."""
        return list(self._results)

    def keys(self) -> KeysView[Hashable]:
        """Give the columns' names."""
        return self._results.keys()

    def values(self) -> ValuesView[R]:
        """Give the results."""
        return self._results.values()

    def get(self, name: Hashable, default: Any = None) -> R | Any:
        """Give a column's result, or the default if there is no such column."""
        return self._results.get(name, default)

    def __contains__(self, item: object) -> bool:
        return isinstance(item, Hashable) and item in self._results or item in self.values()

    def items(self) -> Iterator[tuple[Hashable, R]]:
        """Give each name with its result."""
        return iter(self._results.items())

    def __getitem__(self, name: Hashable) -> R:
        if name not in self._results and isinstance(name, int) and 0 <= name < len(self):
            # Outside pandas a column also answers to its position, unless some were left out.
            result = list(self)[name]
            if not self.failures and not getattr(result, "_axis").is_labelled:  # noqa: B009
                return result
        return self._results[name]

    def __iter__(self) -> Iterator[R]:
        return iter(self._results.values())

    def __len__(self) -> int:
        return len(self._results)

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):
            raise AttributeError(attribute)
        each = {name: getattr(result, attribute) for name, result in self.items()}
        if attribute not in _COLUMNS:
            return each
        if all(one is None for one in each.values()):
            return None
        axis, *others = (getattr(result, "_axis") for result in self)  # noqa: B009
        if not all(axis.size == one.size and is_same(axis.numbers, one.numbers) for one in others):
            return each
        absent = np.full(axis.size, np.nan)
        table = np.column_stack([absent if one is None else one for one in each.values()])
        if not axis.is_labelled:
            return table
        pandas = optional("pandas", "a DataFrame")
        return pandas.DataFrame(table, axis.to_index(), pandas.Index(self.names))

    def breakpoints(self) -> dict[Hashable, list[int]]:
        """Give each trace's breakpoints, by name."""
        return {name: own() for name, own in self.__getattr__("breakpoints").items()}

    def forecast(self, count: int) -> dict[Hashable, Any]:
        """Give each trace's forecast, by name."""
        return {name: own(count) for name, own in self.__getattr__("forecast").items()}

    def to_frame(self) -> Any:
        """Give the traces' DataFrames one below the other, indexed by column and time."""
        frames = [own() for own in self.__getattr__("to_frame").values()]
        table = optional("pandas", "to_frame").concat(frames, keys=self.names)
        is_nested = isinstance(self.names[0], tuple)
        return table if is_nested else table.rename_axis(["column", *frames[0].index.names])

    def event_table(self) -> Any:
        """Give one DataFrame of all the traces' events, with a `column` that names each one's."""
        return self._table("events")

    def segment_table(self) -> Any:
        """Give the same of their segments."""
        return self._table("segments")

    def _table(self, attribute: str) -> Any:
        lists = {name: getattr(result, attribute) for name, result in self.items()}
        filled = {name: own for name, own in lists.items() if own} or lists
        frames = [own.to_frame().assign(column=[name] * len(own)) for name, own in filled.items()]
        return optional("pandas", "a table").concat(frames, ignore_index=True)

    def plot(self, axes: Sequence[Any] | None = None) -> list[Any]:
        """Draw each trace on Matplotlib axes of its own, and return them."""
        axes = _plot.new_axes(len(self)) if axes is None else axes
        if len(axes) != len(self):
            raise ValueError(f"there are {len(self)} traces but {len(axes)} axes")
        return [own(ax) for own, ax in zip(self.__getattr__("plot").values(), axes)]

    def __repr__(self) -> str:
        most = 5
        shown = [f"[{name!r}] {result!r}" for name, result in list(self.items())[:most]]
        more = [f"and {len(self) - most} more"] * (len(self) > most)
        notes = [f"note: {note}" for note in self._notes]
        return "\n".join([f"Traces: {len(self)} columns", *shown, *more, *notes])


def run(
    work: Work[R],
    data: tuple[list[Trace], bool],
    threads: int,
    progress: Progress,
    failures: dict[Hashable, str] | None = None,
) -> R | Any:
    """Do the work on each trace, and raise the results' warnings.

    With `failures`, a trace that is refused joins those, and the others go on.
    """
    traces, is_many = data
    with listening(progress) as listener:
        if not is_many:
            result: Any = work(traces[0], whole("threads", threads), listener)
            for warning in getattr(result, "warnings", ()):
                warn(warning)
            return result
        names = names_of(traces)
        outcomes = _in_parallel(work, traces, whole("threads", threads), listener, failures is None)
    refused = {k: str(own) for k, own in zip(names, outcomes) if isinstance(own, ValueError)}
    if len(refused) == len(names):
        raise ValueError(f"column {names[0]!r}: {outcomes[0]}")
    if failures is None:
        other = next(own for own in outcomes if not isinstance(own, ValueError))
        filled = [
            _blank(other, t) if t.name in refused else own for own, t in zip(outcomes, traces)
        ]
        return with_warnings(Traces(names, filled))
    for name, reason in refused.items():
        warn(f"trace {name!r}: {reason}; it is left out")
    kept = {name: own for name, own in zip(names, outcomes) if name not in refused}
    results = Traces(list(kept), list(kept.values()))
    results.failures = failures | refused
    return with_warnings(results)


@contextlib.contextmanager
def listening(progress: Progress) -> Iterator[Listener | None]:
    """Give what is to hear of the progress."""
    if progress is True:
        with progress_bar() as bar:
            yield bar
    elif progress and not callable(progress):
        raise TypeError(f"progress is True, or takes a stage and a fraction; not {progress!r}")
    else:
        yield progress or None


def names_of(traces: list[Trace]) -> list[Hashable]:
    """Give the traces' names, which must differ."""
    names = [trace.name for trace in traces]
    if len(set(names)) < len(names):
        raise ValueError("the columns' names must differ")
    return names


def with_warnings(results: T) -> T:
    """Raise each trace's warnings."""
    for name, result in results.items():
        for warning in getattr(result, "warnings", ()):
            warn(f"column {name!r}: {warning}")
    return results


def _in_parallel(
    work: Work[R], traces: list[Trace], threads: int, listener: Listener | None, is_strict: bool
) -> list[R | ValueError]:
    """Give each one's result or refusal. If it `is_strict`, only an empty trace may be refused."""
    is_over = threading.Event()

    def stop_if_over(stage: str, fraction: float) -> None:
        if is_over.is_set():
            raise concurrent.futures.CancelledError

    def work_on(trace: Trace) -> R | ValueError:
        try:
            return work(trace, 1, stop_if_over)
        except ValueError as refusal:
            if is_strict and not np.isnan(trace.values).all():
                raise ValueError(f"column {trace.name!r}: {refusal}") from None
            return refusal

    pool = concurrent.futures.ThreadPoolExecutor(threads or os.cpu_count())
    results: list[R | ValueError] = []
    try:
        for result in pool.map(work_on, traces):
            results.append(result)
            if listener:
                listener("columns", len(results) / len(traces))
    finally:
        is_over.set()
        pool.shutdown(cancel_futures=True)
    return results


def _blank(other: Any, trace: Trace) -> Any:
    """Give a result of the other's kind for a trace with no values."""
    warn(f"column {trace.name!r} has no values, so its results are NaN and it has no events")
    return type(other)() if isinstance(other, list) else other._blank(trace)
