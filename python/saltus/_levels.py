"""Recurring levels: as a part of a model, and as they were fitted."""

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from ._options import whole
from ._terms import Members, Term


@dataclass(frozen=True, eq=False, repr=False)
class Levels(Term):
    """A signal that moves among a few values, as a Markov chain. It is a sum's main part.

    `values` rise, and `rates[i][j]` is that of moves from level i to level j. `noise` is a factor
    on the noise at each, and `sds` are those of the values. Without values they are fitted: `count`
    of them, or as many as the data show.
    """

    values: Sequence[float] = ()
    rates: Sequence[Sequence[float]] = ()
    noise: Sequence[float] = ()
    sds: Sequence[float] = ()
    count: int = 0

    def __post_init__(self) -> None:
        if np.ndim(self.values) != 1:
            raise TypeError("Levels takes their values; to have two fitted, give Levels(count=2)")
        for name in ("values", "noise", "sds"):
            object.__setattr__(self, name, tuple(map(float, getattr(self, name))))
        object.__setattr__(self, "rates", tuple(tuple(map(float, row)) for row in self.rates))

    def _members(self) -> Members:
        return dataclasses.asdict(self)


class LevelEstimate(NamedTuple):
    """One of the levels that were fitted. Times are in the model's unit."""

    value: float
    sd: float
    noise: float
    """Its sd there."""
    share: float
    """Of the samples."""
    mean_dwell: float
    """From the rates, so it allows for dwells that an end cut short, or too brief to be seen."""
    mean_dwell_sd: float
    briefest_dwell: float
    """The briefest visit that is found, as a rule."""
    rates: list[float]
    """Of moves to each level."""
    rate_sds: list[float]


def with_levels(members: Any, levels: Literal["auto"] | int | None) -> Any:
    """Give a model's members with so many levels to be fitted."""
    if levels is None:
        return members
    if not isinstance(members, dict):
        raise ValueError("channels that share their jumps take no levels")
    if levels == 0 or isinstance(levels, bool | str) and levels != "auto":
        raise ValueError(f'levels is "auto" or their number, from 1; not {levels!r}')
    return {**members, "levels": {"count": 0 if levels == "auto" else whole("levels", levels)}}


def level_lines(levels: Iterable[LevelEstimate]) -> list[str]:
    """Give a line of words for each."""
    return [
        f"level {state}: {one.value:.5g} ± {one.sd:.2g}, in {100 * one.share:.3g} % of the samples;"
        f" mean dwell {one.mean_dwell:.3g} ± {one.mean_dwell_sd:.2g}, and visits briefer than"
        f" {one.briefest_dwell:.3g} are mostly missed"
        for state, one in enumerate(levels)
    ]
