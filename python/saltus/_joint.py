"""Channels that share their jumps."""

import functools
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from . import _core, _plot
from ._data import Axis, Trace
from ._events import JointEvents, events_from
from ._members import joined, with_arrays
from ._model import JointModel, Model
from ._posteriors import Denoised, breakpoints_of
from ._terms import Members
from ._traces import Traces

_MOST_STACKED = 12


def members_for_channels(model: JointModel | Members, traces: list[Trace]) -> Members:
    """Give each trace's model: by name, or if no name is the data's, by position."""
    if isinstance(model, JointModel):
        members = model._joint()
        order = _core.channel_order(members["names"], [str(trace.name) for trace in traces])
    else:
        members, order = JointModel({"": Model._of(model)})._joint(), [0] * len(traces)
    return {
        **members,
        "channels": [joined(members["channels"][k], trace) for k, trace in zip(order, traces)],
        "loadings": [members["loadings"][k] for k in order],
        "names": [f"column {trace.name!r}" for trace in traces],
    }


class JointDenoised(Traces[Denoised]):
    """Each channel's result, as in `Traces`, with one list of `events` and one `model`."""

    def __init__(
        self, result: dict[str, Any], traces: list[Trace], axis: Axis, given: Members
    ) -> None:
        for own in result["channels"]:
            own["cuts"] = [fields[0] for fields, _ in result["events"]]
        channels = [
            Denoised(own, trace, axis, with_arrays(own["model"], members))
            for own, trace, members in zip(result["channels"], traces, given["channels"])
        ]
        super().__init__([trace.name for trace in traces], channels, result["notes"])
        self._result, self._trace, self._axis = result, traces[0], axis

    @functools.cached_property
    def events(self) -> JointEvents:
        """Each has one time, range and probability, and its `moves` by channel."""
        names, found = self.names, self._result["events"]
        own = [iter(channel.events) for channel in self]
        parts = [""] * (1 + max((fields[8] for fields, _ in found), default=0))
        events = JointEvents(events_from([fields for fields, _ in found], self._trace, parts))
        for event, (_, moved) in zip(events, found):
            event.moves = {names[k]: next(own[k]) for k in moved}
        return events

    @property
    def model(self) -> JointModel:
        """The model that it rests on."""
        channels: dict[Hashable, Model] = {name: own.model for name, own in self.items()}
        shared = self._result["model"]
        return JointModel(channels, shared["rate"], shared["share"], shared["loadings"])

    @property
    def notes(self) -> list[str]:
        """Those of the whole. Each channel has its own too."""
        return list(self._notes)

    def breakpoints(self) -> list[int]:  # type: ignore[override]
        """Give the end of each segment between events, as ruptures does."""
        return breakpoints_of(self.events, self._trace.axis)

    def plot(self, axes: Sequence[Any] | None = None) -> list[Any]:
        """Stack the channels with the events drawn through them, or draw a heat map of many."""
        if axes is None and len(self) > _MOST_STACKED:
            means = np.array([own._result["mean"] for own in self])
            sds = np.array([np.median(own._result["sd"]) for own in self])
            axes = [_plot.heat_map(means, sds, self.names, self._trace, self._axis)]
        else:
            axes = super().plot(axes)
        for ax in axes:
            _plot.rules(ax, self._trace.axis, [event.row for event in self.events])
        return list(axes)

    def __repr__(self) -> str:
        signals = [f"[{k!r}] {_core.describe_parts(own._model)}" for k, own in self.items()][:5]
        lines = [*signals, f"events: {len(self.events)}"]
        lines += [f"  {line}" for line in self.events._lines(10)]
        lines += [f"note: {note}" for note in self._notes]
        return "\n  ".join([f"JointDenoised: {len(self)} channels", *lines])
