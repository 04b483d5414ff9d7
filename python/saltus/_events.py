"""The list of jumps."""

import math
from collections.abc import Hashable
from typing import Any, Literal, NamedTuple

import numpy as np

from ._arrays import Array, optional
from ._data import Axis, Trace
from ._times import shown


class _Fields(NamedTuple):
    time: Any
    """The likeliest first sample after the jump."""
    earliest: Any
    """Given a jump, it lies after `earliest` and by `latest` with probability 0.95."""
    latest: Any
    size: float
    """The change in the signal; or in its slope, its noise's sd, its pattern or a coefficient."""
    probability: float
    kind: Literal["step", "kink", "shock", "spread", "season", "coefficient"]
    size_sd: float
    part: str
    """The name of the part that jumps."""
    row: int
    """The position of `time` in the data."""


class Event(_Fields):
    """A jump, pooled over the steps in which it may have happened. Times are the data's own.

    It unpacks as nine fields. The others, from `end` on, are attributes only.
    """

    end: Any = None
    """When a shock is undone, a gradual step complete, or a decay one time constant old.

    For a sharp step or a kink it is `time`.
    """
    end_row: int | None = None
    """The position of `end` in the data."""
    percent: float | None = None
    """The size in per cent of the level before it, if that keeps its sign."""
    prominence: float = 0.0
    """How much it matters, without units and alike from trace to trace."""
    label: Any = None
    """That of its row, if rows have them."""
    moves: "dict[Hashable, Event] | None" = None
    """In a joint list: by name, the move of each channel that probably moved."""


class Events(list[Event]):
    """Events in order of time."""

    def to_frame(self) -> Any:
        """Give a DataFrame with a row for each event."""
        rows = [(*event, event.end) for event in self]
        frame = optional("pandas", "to_frame").DataFrame(rows, columns=[*Event._fields, "end"])
        percents = [event.percent for event in self]
        frame = frame.assign(percent=percents) if any(percents) else frame
        frame = frame.assign(prominence=[event.prominence for event in self])
        labels = [event.label for event in self]
        return frame.assign(label=labels) if any(one is not None for one in labels) else frame

    def _most_prominent(self, most: int) -> list[Event]:
        """Give so many, in order of time."""
        ranks = sorted(range(len(self)), key=lambda k: -self[k].prominence)
        return [self[k] for k in sorted(ranks[:most])]

    def _lines(self, most: int) -> list[str]:
        """Give a line of words for each of the few most prominent."""
        lines = [
            f"{e.kind} of {_measured(e.size, e.size_sd)}"
            + ("" if e.percent is None else f" ({e.percent:+.3g} %)")
            + f" at {e.time}"
            + ("" if e.label is None else f" ({e.label})")
            + ("" if e.end_row in (e.row, None) else f" until {e.end}")
            + f", probability {e.probability:.2f}, prominence {e.prominence:.3g}"
            for e in self._most_prominent(most)
        ]
        return lines + [f"and {len(self) - most} more"] * (len(self) > most)

    def __repr__(self) -> str:
        return "\n".join(self._lines(40)) or "no events"


class JointEvents(Events):
    """Events of channels that share them. Each has the kind and size of its surest move."""

    def to_frame(self) -> Any:
        """Give a DataFrame with a row for each channel that an event moves, as the command does."""
        rows = [(k, e, *move) for k, e in enumerate(self, 1) for move in (e.moves or {}).items()]
        frame = Events(move for *_, move in rows).to_frame()
        prominences = frame.pop("prominence")
        return frame.assign(
            probability=[event.probability for _, event, _, _ in rows],
            column=[name for _, _, name, _ in rows],
            event=[number for number, *_ in rows],
            moved=frame["probability"],
            prominence=prominences,
        )

    def _lines(self, most: int) -> list[str]:
        def told(moves: dict[Hashable, Event]) -> str:
            first = [f"{k} {_measured(e.size, e.size_sd)}" for k, e in list(moves.items())[:4]]
            return ", ".join(first) + f" and {len(moves) - 4} more" * (len(moves) > 4)

        lines = [
            f"{e.kind} at {e.time}, probability {e.probability:.2f}: {told(e.moves or {})}"
            for e in self._most_prominent(most)
        ]
        return lines + [f"and {len(self) - most} more"] * (len(self) > most)


def rows_at(times: Array, axis: Axis) -> list[list[int]]:
    """Give the first row of the data at each of a table of the library's times."""
    if axis.numbers is None:
        return list(times.astype(int).tolist())
    order = np.argsort(axis.numbers, kind="stable")
    return list(order[np.searchsorted(axis.numbers, times, sorter=order)].tolist())


def events_from(found: list[tuple[Any, ...]], trace: Trace, part_names: list[str]) -> Events:
    """Give the library's events at the times that the user knows."""
    events, axis = Events(), trace.axis
    if not found:
        return events
    times = axis.times()
    for own, fields in zip(rows_at(np.array([event[:4] for event in found]), axis), found):
        size, probability, kind, size_sd, part, percent, prominence = fields[4:]
        time, earliest, latest, end = (shown(times[row], axis.zone) for row in own)
        name = part_names[part]
        event = Event(time, earliest, latest, size, probability, kind, size_sd, name, own[0])
        event.end, event.end_row, event.prominence = end, own[3], prominence
        event.percent = None if math.isnan(percent) else percent
        event.label = trace.row_labels and trace.row_labels[own[0]]
        events.append(event)
    return events


def _measured(size: float, sd: float) -> str:
    """Give the size to the two figures of its sd."""
    if not 1e-6 < sd < 1e9:
        return f"{size:.4g} ± {sd:.2g}"
    decimals = max(0, 1 - math.floor(math.log10(sd)))
    return f"{size:.{decimals}f} ± {sd:.{decimals}f}"
