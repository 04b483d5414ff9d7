"""Many traces under one model."""

import copy
from collections.abc import Sequence
from typing import Any, TypeAlias

from . import _core, _plot
from ._data import Trace
from ._levels import LevelEstimate
from ._members import end_to_end, with_arrays
from ._model import Fit, Model
from ._posteriors import Denoised
from ._remarks import Listener
from ._terms import Members
from ._traces import Traces

FitOptions: TypeAlias = tuple[bool, int, bool, str]
"""Whether the samples are exact, the threads, whether to be thorough, and the changes."""


def fit_of(
    given: list[Members], traces: list[Trace], options: FitOptions, listener: Listener | None
) -> Fit:
    """Fit one model to the traces, each of which has the user's model joined to it."""
    data = [(trace.axis.numbers, trace.values) for trace in traces]
    result = _core.fit(given[0] if len(given) == 1 else end_to_end(given), data, *options, listener)
    found = with_arrays(result["model"], given[0]) if len(given) == 1 else result["model"]
    return Fit(result, Model._of({**found, "clock": []}))


def for_trace(shared: Fit, given: Members) -> Members:
    """Give the shared model with the arrays and the clock of one trace's."""
    own = with_arrays(copy.deepcopy(shared.model._members), given)
    return {**own, "clock": given.get("clock", [])}


class DenoisedTraces(Traces[Denoised]):
    """Each trace's result, as in `Traces`, under one `model`."""

    fit: Fit | None
    """How that was chosen; None if it was given in full."""

    def __init__(self, results: Traces[Denoised], fit: Fit | None) -> None:
        vars(self).update(vars(results), fit=fit)

    @property
    def model(self) -> Model:
        """The model that they share."""
        return self.fit.model if self.fit else next(iter(self)).model

    @property
    def levels(self) -> list[LevelEstimate]:
        """Those that were fitted, the lowest first."""
        return self.fit.levels if self.fit else []

    def plot_dwells(self, axes: Sequence[Any] | None = None) -> list[Any]:
        """Draw a histogram of each level's dwells in all the traces, beside the fitted law."""
        dwells = [own._result.get("segments", []) for own in self]
        return _plot.dwell_histograms(dwells, self.model._members, axes)

    def __repr__(self) -> str:
        events = sum(len(own._result["events"]) for own in self)
        return f"DenoisedTraces: {len(self)} traces, {events} events\n{self.fit or self.model!r}"
