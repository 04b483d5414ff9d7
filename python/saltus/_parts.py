"""The parts that add up to a signal."""

import datetime
import json
import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import frozen, index_of
from ._laws import CompoundPoisson, Gaussian, GaussianJumps, Law
from ._operators import Derivative, Operator, Poles, operator_from, poles_of_part, require_operator
from ._terms import Members, Term

Start: TypeAlias = Literal["auto", "free", "zero", "stationary"]
Period: TypeAlias = float | datetime.timedelta | np.timedelta64 | None

PARTS: dict[str, Members] = {part["kind"]: part for part in json.loads(_core.catalogue())["parts"]}
"""What the library's table says of each kind of part."""


class Part(Term):
    """One of the independent parts of a signal."""

    def _members(self, time_unit: str) -> Members:
        """Give its members as a part beside the main one."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False, repr=False)
class Process(Part):
    """The signal s of L (s − level) = w, where w has the `law`; None lets it be chosen.

    `level` matters if no pole is at 0, and for a zero start. Beside the main process, others are
    Gaussian or have Gaussian jumps, and have no start or level of their own.
    """

    law: Law | None = None
    whitening: Operator = Derivative()
    start: Start = "auto"
    level: float | None = None

    def __post_init__(self) -> None:
        if self.law is not None and not isinstance(self.law, Law):
            raise TypeError(f"a process takes a law, such as CompoundPoisson(), not {self.law!r}")
        require_operator(self.whitening)

    def _as_main(self) -> Members:
        whitening = self.whitening
        members = {
            "law": self.law._members() if self.law else {},
            "poles": whitening.poles,
            "start": self.start,
            "level": self.level,
        }
        if isinstance(whitening, Poles) and whitening.fit:
            guess = whitening.poles or (-1.0,) * whitening.order
            members.update(poles=guess, fit_poles=True, has_pole_guess=bool(whitening.poles))
        return members

    def _kind(self) -> str | None:
        """Give the kind of part that it can be beside the main one, if any."""
        law, whitening = self.law, self.whitening
        jumps = isinstance(law, CompoundPoisson) and isinstance(law.jumps, GaussianJumps)
        is_guess = isinstance(whitening, Poles) and whitening.fit and whitening != Poles()
        if not (jumps or isinstance(law, Gaussian)) or self.start != "auto":
            return None
        if self.level or is_guess:
            return None
        settles = all(pole.real < 0 for pole in whitening.poles)
        for kind, part in PARTS.items():
            least, most = part["orders"]
            integrates = not any(whitening.poles) and least <= whitening.order <= most
            suits = part["settles"] if settles else integrates
            if suits and part["jumps"] == jumps and not (part["is_noise"] or part["shapes_main"]):
                return kind
        return None

    def _members(self, time_unit: str) -> Members:
        kind = self._kind()
        if kind is None or self.law is None:
            raise ValueError(
                f"{self!r} cannot stand beside the main process: the others are Gaussian or have"
                " Gaussian jumps, have all their poles at 0 or all stable, and no start or level"
            )
        law, poles = self.law._members(), self.whitening.poles
        members = {"kind": kind, "rate": law.get("rate"), "sigma": law["sigma"]}
        if kind == "fluctuation" and law["sigma"] is not None:
            if not poles:
                raise ValueError("a sigma needs the poles too; to give the sd, use Fluctuation")
            members["sigma"] *= _core.stationary_gain(poles)
        return {**members, "poles": poles if any(poles) or len(poles) > 2 else ()}


@dataclass(frozen=True, eq=False, repr=False)
class Fluctuation(Part):
    """A stationary Gaussian process of this `sd`, as a part of the signal."""

    poles: Poles | None = None
    sd: float | None = None

    def _members(self, time_unit: str) -> Members:
        poles = poles_of_part(self.poles, "a Fluctuation")
        return {"kind": "fluctuation", "poles": poles, "sigma": self.sd}


@dataclass(frozen=True, eq=False, repr=False)
class Drift(Part):
    """A straight line. Estimators ignore `slope`: `fit` sets it, and `simulate` draws with it."""

    slope: float = 0.0

    def _members(self, time_unit: str) -> Members:
        return {"kind": "drift", "coefficient": self.slope}


@dataclass(frozen=True, eq=False, repr=False)
class Transient(Part):
    """A decay from the first time on, such as a warm-up. A `time_constant` of None is to be fitted.

    Estimators ignore `size`, its first value: `fit` sets it, and `simulate` draws with it.
    """

    time_constant: float | None = None
    size: float = 0.0

    def _members(self, time_unit: str) -> Members:
        if self.time_constant is not None and not self.time_constant > 0:
            raise ValueError(f"a time constant must be above 0, but is {self.time_constant}")
        poles = [] if self.time_constant is None else [complex(-1 / self.time_constant)]
        return {"kind": "transient", "poles": poles, "coefficient": self.size}


def _counted(period: Period, time_unit: str) -> float | None:
    if not isinstance(period, datetime.timedelta | np.timedelta64):
        return period
    if time_unit == "months":
        raise ValueError("in months, a period must be a number")
    if isinstance(period, np.timedelta64):
        if np.datetime_data(period.dtype)[0] in ("Y", "M"):  # of their mean length
            period = period.astype("timedelta64[s]")
        return float(period / np.timedelta64(1, "D" if time_unit == "days" else "s"))
    return period / datetime.timedelta(**{time_unit: 1})


class Harmonic(NamedTuple):
    """cosine·cos θ + sine·sin θ, for θ = 2π·multiple·t / period. Estimators ignore the two."""

    multiple: int = 1
    cosine: float = 0.0
    sine: float = 0.0


@dataclass(frozen=True, eq=False, repr=False)
class Cycle(Part):
    """A periodic part. Its amplitudes wander by `sigma` per root of time. None is to be chosen."""

    period: Period = None
    harmonics: Sequence[Harmonic] | None = (Harmonic(),)
    sigma: float | None = 0.0

    def _members(self, time_unit: str) -> Members:
        period = _counted(self.period, time_unit)
        harmonics = [Harmonic(*harmonic)._asdict() for harmonic in self.harmonics or ()]
        return {"kind": "cycle", "period": period, "harmonics": harmonics, "sigma": self.sigma}


@dataclass(frozen=True, eq=False, repr=False)
class Season(Part):
    """A repeating pattern of any shape. `fit` finds all of it, and the period if that is None.

    `pattern` holds its values at evenly spaced phases from the local time `origin`, and `sds` their
    errors. A shorter pattern `repeats` within it so often, as the day does in a week. It is 0
    before the local time `since`, and from `until` on.
    """

    period: Period = None
    pattern: ArrayLike | None = None
    sds: ArrayLike | None = None
    origin: float = 0.0
    repeats: int = 1
    since: float = -math.inf
    until: float = math.inf

    def __post_init__(self) -> None:
        for name in ("pattern", "sds"):
            if (given := getattr(self, name)) is not None:
                vars(self)[name] = tuple(frozen(given, name).tolist()) or None

    def _members(self, time_unit: str) -> Members:
        lists = {k: list(v) for k in ("pattern", "sds") if (v := getattr(self, k)) is not None}
        period = _counted(self.period, time_unit)
        return {**vars(self), "kind": "season", "period": period, **lists}


@dataclass(frozen=True, eq=False, repr=False)
class Response(Part):
    """Stable poles that make the main part's jumps take time or overshoot; None to fit them."""

    poles: Poles | None = None

    def _members(self, time_unit: str) -> Members:
        return {"kind": "response", "poles": poles_of_part(self.poles, "a Response")}


@dataclass(frozen=True, eq=False, repr=False)
class LowPass(Part):
    """An instrument's filter, such as `bessel(4, 5000)`, for the main part and for noise.

    `sd` is that of the noise once it has passed. None is to be fitted.
    """

    poles: Poles | None = None
    sd: float | None = None

    def _members(self, time_unit: str) -> Members:
        return {"kind": "filter", "poles": poles_of_part(self.poles, "a LowPass"), "sigma": self.sd}


@dataclass(frozen=True, eq=False, repr=False)
class Regressor(Part):
    """A known value for each sample, times a coefficient that is estimated.

    A Series is aligned with the data's index, and any other values go by position. Without
    `values`, a call takes them from its `regressors`, by `name`. With a `rate`, the coefficient
    makes jumps of the sd `sigma`; None is to be fitted.
    """

    values: ArrayLike | None = None
    coefficient: float = 0.0
    name: str = ""
    rate: float | None = 0.0
    sigma: float | None = None

    def __post_init__(self) -> None:
        if self.values is not None:
            name = self.name or getattr(self.values, "name", None) or ""
            vars(self).update(_index=index_of(self.values))
            vars(self).update(values=frozen(self.values, "regressor's values"), name=str(name))

    def _members(self, time_unit: str) -> Members:
        if self.rate == 0:
            return {**vars(self), "kind": "regressor", "rate": None, "sigma": None}
        return {**vars(self), "kind": "coefficient"}


REGRESSORS = ("regressor", "coefficient")
"""The kinds of part that have values."""


@dataclass(frozen=True, eq=False, repr=False)
class Intervention(Part):
    """A step and a kink at a known local `time`, in the model's unit; `intervention=` takes dates.

    Estimators ignore `step` and `turn`: `fit` sets them, and `simulate` draws with them.
    """

    time: float
    step: float = 0.0
    turn: float = 0.0

    def _members(self, time_unit: str) -> Members:
        sizes = {"coefficient": self.step, "turn": self.turn}
        return {"kind": "intervention", "since": self.time, **sizes}


def drift(slope: float = 0.0) -> Drift:
    """Give a straight line of unknown slope."""
    return Drift(slope)


def cycle(
    period: Period = None,
    harmonics: int | None = 1,
    sigma: float | None = 0.0,
) -> Cycle:
    """Give a cycle with its first `harmonics` sinusoids. None is to be chosen."""
    if harmonics is None:
        return Cycle(period, None, sigma)
    if not isinstance(harmonics, numbers.Integral) or harmonics < 1:
        raise ValueError(
            f"the number of harmonics must be a whole number from 1, not {harmonics!r}"
        )
    return Cycle(period, tuple(Harmonic(k + 1) for k in range(harmonics)), sigma)


def season(period: Period = None) -> Season:
    """Give a repeating pattern of any shape. None is to be chosen."""
    return Season(period)


def regressor(values: ArrayLike, coefficient: float = 0.0, name: str = "") -> Regressor:
    """Give known values, times an unknown coefficient. A Series lends its name."""
    return Regressor(values, coefficient, name)


def part_from(members: Members) -> Part:
    """Give the part that has these members."""
    kind, get = members["kind"], members.get
    if kind == "drift":
        return Drift(members["coefficient"])
    if kind == "transient":
        return Transient(
            next((-1 / p.real for p in members["poles"]), None), members["coefficient"]
        )
    if kind in REGRESSORS:
        jumps = (get("rate"), get("sigma")) if PARTS[kind]["jumps"] else (0.0, None)
        part = Regressor(get("values"), members["coefficient"], members["name"], *jumps)
        vars(part).update(_index=get("_index"))
        return part
    if kind == "cycle":
        harmonics = tuple(Harmonic(**harmonic) for harmonic in members["harmonics"])
        return Cycle(get("period"), harmonics or None, get("sigma"))
    if kind == "season":
        return Season(*(members[field.name] for field in fields(Season)))
    if kind == "intervention":
        return Intervention(members["since"], members["coefficient"], members["turn"])
    if kind == "response":
        return Response(Poles(*members["poles"]))
    if kind == "filter":
        return LowPass(Poles(*members["poles"]), get("sigma"))
    if kind == "fluctuation":
        return Fluctuation(Poles(*members["poles"]), get("sigma"))
    whitening = operator_from(members["poles"] or (0,) * PARTS[kind]["orders"][0])
    if not PARTS[kind]["jumps"]:
        return Process(Gaussian(get("sigma")), whitening)
    return Process(CompoundPoisson(get("rate"), GaussianJumps(get("sigma"))), whitening)
