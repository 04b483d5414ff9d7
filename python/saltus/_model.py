"""Models, as they are given, fitted, saved and loaded."""

import os
import pathlib
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple, TypeAlias, Union

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Array, reals
from ._laws import law_from
from ._levels import LevelEstimate, Levels, level_lines
from ._members import members_of
from ._noises import CorrelatedNoise, Noise, noise_from
from ._operators import Poles, operator_from
from ._parts import Process, part_from
from ._terms import Members, Signal, Term, Value, by_name, is_same
from ._times import UNITS


class Model:
    """A signal and its noise. Whatever they leave None is to be fitted, and `Model()` is all open.

    `choose_parts` lets the search add parts; by default it may only if none is given. Dates are
    counted in `time_unit`: "seconds", "days" or "months"; by default, in the one that suits them.
    """

    def __init__(
        self,
        signal: Term | None = None,
        noise: Term | None = None,
        *,
        choose_parts: bool | None = None,
        time_unit: str = "",
    ) -> None:
        if time_unit and time_unit not in UNITS:
            raise ValueError(f"time_unit is one of {', '.join(UNITS)}; not {time_unit!r}")
        self._members = members_of(signal, noise, choose_parts, time_unit)

    @classmethod
    def _of(cls, members: Members) -> "Model":
        model = cls.__new__(cls)
        model._members = members
        return model

    @property
    def process(self) -> Process:
        """The main part."""
        members = self._members
        whitening = operator_from(members["poles"])
        if members.get("fit_poles"):
            guess = members["poles"] if members["has_pole_guess"] else ()
            whitening = Poles(guess, order=whitening.order, fit=True)
        return Process(law_from(members["law"]), whitening, members["start"], members["level"])

    @property
    def signal(self) -> Signal:
        """All the parts, the main one first."""
        parts = self._members["parts"]
        others = [part_from(part) for part in parts if part["kind"] != "red"]
        levels = self._members.get("levels")
        return Signal((self.process if levels is None else Levels(**levels), *others))

    @property
    def noise(self) -> Noise | None:
        """The noise, with any correlated share and any instrument."""
        return noise_from(self._members)

    @property
    def time_unit(self) -> str:
        """What rates and periods are counted in, if the times were dates."""
        return str(self._members["time_unit"])

    @property
    def part_names(self) -> list[str]:
        """The names of the parts that add up to the signal, as results give them."""
        return _core.part_names(self._members)

    @property
    def absent_parameters(self) -> list[str]:
        """What is still to be fitted; empty if the model is complete."""
        return _core.absent_parameters(self._members)

    def to_json(self) -> str:
        """Give the text of the command line's model file. It holds no data."""
        if absent := self._lacks():
            raise ValueError(f"the model lacks {', '.join(absent)}; fit it first")
        return _core.to_json(self._members)

    @classmethod
    def from_json(cls, text: str | bytes) -> "Model":
        """Read the text of a model file of any format. A joint one gives a `JointModel`."""
        members = _core.from_json(text.encode() if isinstance(text, str) else text)
        return JointModel._of(members) if "channels" in members else Model._of(members)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file that `load` and the command line's `--model` read."""
        pathlib.Path(path).write_bytes(self.to_json().encode())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Model":
        """Read a file that `save` or `saltus fit` wrote."""
        try:
            return cls.from_json(pathlib.Path(path).read_bytes())
        except ValueError as refusal:
            raise ValueError(f"{os.fspath(path)!r}: {refusal}") from None

    def __add__(self, other: Term) -> "Model":
        if not isinstance(other, Term):
            return NotImplemented
        noise = self.noise
        if isinstance(other, Noise) and not isinstance(other, CorrelatedNoise):
            raise ValueError("a Model has its noise; make another of its signal and the new noise")
        chooses = self._members["choose_parts"]
        summed = Model(self.signal + other, noise, choose_parts=chooses, time_unit=self.time_unit)
        if "is_factor" in self._members["noise"]:
            summed._members["noise"]["is_factor"] = self._members["noise"]["is_factor"]
        return summed

    def _lacks(self) -> list[str]:
        """Give what keeps it from a file. One for exact samples has no noise level."""
        return [name for name in self.absent_parameters if name not in ("parts", "noise")]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and is_same(self._values(), other._values())

    def _values(self) -> tuple[object, ...]:
        return self.signal, self.noise, self.time_unit, self._members["choose_parts"]

    def __str__(self) -> str:
        if self._lacks():
            return " + ".join(repr(term) for term in (self.signal, self.noise) if term)
        return f"{_core.describe_parts(self._members)}: {_core.describe(self._members)}"

    def __repr__(self) -> str:
        return f"<Model {self}>"


class JointModel(Model):
    """Channels that share their jumps: a `Model` for each, by name.

    Shared events come at the `rate`, and each moves a `share` of the channels; None is to be
    fitted, with the common noise. A channel's own rate is that of the jumps that it does not
    share. `loadings` has a row for each channel: its response to each source of common noise.
    """

    def __init__(
        self,
        channels: Mapping[Hashable, Model],
        rate: float | None = None,
        share: float = 1.0,
        loadings: ArrayLike | None = None,
    ) -> None:
        if not channels or not all(type(one) is Model for one in channels.values()):
            raise TypeError("a JointModel takes a dictionary with a Model for each channel")
        self.channels, self.rate, self.share = dict(channels), rate, share
        given = np.empty((len(channels), 0)) if loadings is None else reals(loadings, "loadings")
        if given.ndim != 2 or len(given) != len(channels):
            raise ValueError("the loadings need a row for each channel")
        self.loadings: Array = given

    @classmethod
    def _of(cls, members: Members) -> "JointModel":
        channels = by_name(members["names"], map(Model._of, members["channels"]))
        return cls(channels, members["rate"], members["share"], members["loadings"])

    def __getattr__(self, name: str) -> Any:
        if name == "_members":
            raise TypeError("this takes one trace's model; those of a JointModel are its channels")
        raise AttributeError(name)

    def _joint(self) -> Members:
        return {
            "channels": [one._members for one in self.channels.values()],
            "names": [str(name) for name in self.channels],
            "rate": self.rate,
            "share": self.share,
            "loadings": self.loadings.tolist(),
        }

    @property
    def time_unit(self) -> str:
        """What rates and periods are counted in, if the times were dates."""
        return next(iter(self.channels.values())).time_unit

    def to_json(self) -> str:
        """Give the text of the command line's model file. It holds no data."""
        return _core.to_json(self._joint())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, JointModel) and self.to_json() == other.to_json()

    def __str__(self) -> str:
        rate = "a rate to be fitted" if self.rate is None else f"the rate {self.rate:.3g}"
        return f"{len(self.channels)} channels that share events at {rate}"


class Candidate(NamedTuple):
    """One model that was tried. `failure` says why it could not be fitted, if so."""

    name: str
    bic: float
    converged: bool
    failure: str


class Fit:
    """A complete model, and how it came about. Estimators take it in the place of its model."""

    model: Model
    log_likelihood: float
    free_parameters: int
    bic: float
    """−2·log_likelihood + free_parameters·log(observations); lower is better."""
    converged: bool
    fitted: list[str]
    """The parameters that were not given."""
    at_boundary: list[str]
    """Those that ran to a limit, or that the data leave open."""
    candidates: list[Candidate]
    warnings: list[str]
    levels: list[LevelEstimate]
    """If the model has any, the lowest first."""

    def __init__(self, result: dict[str, Any], model: Model) -> None:
        candidates = [Candidate(*candidate) for candidate in result["candidates"]]
        levels = [LevelEstimate(*level) for level in result.get("levels", ())]
        vars(self).update(result, model=model, candidates=candidates, levels=levels)

    def _blank(self, trace: object) -> "Fit":
        """Give the fit of a trace with no values."""
        result: dict[str, Any] = {
            k: [] for k in ("fitted", "at_boundary", "candidates", "warnings")
        }
        result.update(log_likelihood=np.nan, bic=np.nan, free_parameters=0, converged=False)
        return Fit(result, Model())

    @property
    def process(self) -> Process:
        """The model's main part."""
        return self.model.process

    @property
    def signal(self) -> Signal:
        """The model's parts."""
        return self.model.signal

    @property
    def noise(self) -> Noise | None:
        """The model's noise."""
        return self.model.noise

    def __repr__(self) -> str:
        quality = f"log-likelihood {self.log_likelihood:.7g}, BIC {self.bic:.7g}"
        fitted = f"fitted: {', '.join(self.fitted) or 'nothing'}; {quality}"
        return "\n".join([f"Fit: {self.model}", fitted, *level_lines(self.levels)])


ModelLike: TypeAlias = Union[Model, Fit, Term]  # noqa: UP007


def require_order(call: str, data: object) -> None:
    """Refuse a model in the place of the data. `call` shows the right order."""
    if isinstance(data, Model | Fit | Value):
        raise TypeError(
            f"expected a model and data in the other order: a {type(data).__name__} stands in the"
            f" place of the data; call {call}"
        )


def members_for(model: ModelLike | None, noise: Term | None) -> Members:
    """Give the members of whatever stands for a model. A `noise` replaces a Model's own."""
    if isinstance(model, Fit):
        model = model.model
    if not isinstance(model, Model):
        return members_of(model, noise)
    if noise is None:
        return model._members
    return members_of(model.signal, noise, model._members["choose_parts"], model.time_unit)
