"""How the signal becomes values. None is to be fitted."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import frozen, index_of
from ._operators import Poles, poles_of_part
from ._terms import Members, Term, Value

Variation: TypeAlias = Literal["none", "noise", "all"]


class Noise(Term):
    """Noise, or an instrument."""

    def _add_to(self, model: Members) -> None:
        raise NotImplementedError


@dataclass(frozen=True, eq=False, repr=False)
class WhiteNoise(Noise):
    """Independent errors.

    With `errors`, each sample has its own sd, on which `sd` is a factor; an array in place of `sd`
    does the same. `variation` says what follows the trace's changing roughness.
    """

    sd: float | ArrayLike | None = None
    errors: ArrayLike | None = field(default=None, kw_only=True)
    variation: Variation | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.sd, float | int | None) and np.ndim(self.sd) > 0:
            if self.errors is not None:
                raise TypeError("beside errors, the sd is one number: a factor on them")
            vars(self).update(errors=self.sd, sd=None)
        if self.errors is not None:
            factor = 1.0 if self.sd is None else self.sd
            vars(self).update(_index=index_of(self.errors))
            vars(self).update(errors=frozen(self.errors, "errors"), sd=factor)

    def _add_as(self, kind: str, model: Members) -> None:
        if "kind" in model["noise"]:
            raise ValueError("a model has one independent noise, but this has two")
        model["noise"].update(vars(self), kind=kind)


@dataclass(frozen=True, eq=False, repr=False)
class GaussianNoise(WhiteNoise):
    """Gaussian errors of this `sd`, which may be an array with each sample's own."""

    def _add_to(self, model: Members) -> None:
        self._add_as("gaussian", model)


@dataclass(frozen=True, eq=False, repr=False)
class ContaminatedNoise(WhiteNoise):
    """Gaussian errors, of which a fraction `outlier_rate` are `outlier_scale` times as large."""

    outlier_rate: float | None = None
    outlier_scale: float | None = None

    def _add_to(self, model: Members) -> None:
        self._add_as("contaminated", model)


@dataclass(frozen=True, eq=False, repr=False)
class StudentNoise(WhiteNoise):
    """Heavy-tailed errors, of scale `sd` and with `dof` degrees of freedom."""

    dof: float | None = None

    def _add_to(self, model: Members) -> None:
        self._add_as("student", model)


class Mode(NamedTuple):
    """A further Gaussian of the noise. Its mean and sd are in sds of the main one."""

    share: float
    shift: float
    scale: float = 1.0


@dataclass(frozen=True, eq=False, repr=False)
class ModalNoise(WhiteNoise):
    """Errors with a skew or several modes. The signal is the level of the main one, of `sd`."""

    modes: Sequence[Mode] | None = None

    def _add_to(self, model: Members) -> None:
        self._add_as("modes", model)
        model["noise"]["modes"] = [Mode(*mode)._asdict() for mode in self.modes or ()]


@dataclass(frozen=True, eq=False, repr=False)
class CorrelatedNoise(Noise):
    """A stationary Gaussian process of this `sd`, beside the independent noise `white`."""

    poles: Poles | None = None
    sd: float | None = None
    white: Noise | None = None

    def _add_to(self, model: Members) -> None:
        poles = poles_of_part(self.poles, "CorrelatedNoise")
        model["parts"].append({"kind": "red", "poles": poles, "sigma": self.sd})
        _add_inner(self.white, model)


@dataclass(frozen=True, eq=False, repr=False)
class Counts(Noise):
    """Poisson counts. The model describes the logarithm of their rate; the estimate is the rate.

    `overdispersion` is the sd of Gaussian noise in that logarithm, or that noise itself.
    """

    exposure: ArrayLike | None = None
    overdispersion: float | Noise | None = 0.0

    def __post_init__(self) -> None:
        if self.exposure is not None:
            vars(self).update(_index=index_of(self.exposure))
            vars(self).update(exposure=frozen(self.exposure, "exposures"))

    def _add_to(self, model: Members) -> None:
        _add_counted(self, "counts", self.exposure, model)


@dataclass(frozen=True, eq=False, repr=False)
class Binary(Noise):
    """Values of 0 and 1, or successes in `trials`. The estimate is the chance of a success.

    The model describes its log odds. `overdispersion` is as for `Counts`.
    """

    trials: ArrayLike | None = None
    overdispersion: float | Noise | None = 0.0

    def __post_init__(self) -> None:
        if self.trials is not None:
            vars(self).update(_index=index_of(self.trials))
            vars(self).update(trials=frozen(self.trials, "trials"))

    def _add_to(self, model: Members) -> None:
        _add_counted(self, "binary", self.trials, model)


_COUNTED: dict[str | None, type[Counts] | type[Binary]] = {"counts": Counts, "binary": Binary}


def is_counted(noise: Members) -> bool:
    """Tell whether the values are counts or successes."""
    return noise.get("values") in _COUNTED


def _add_counted(noise: Counts | Binary, values: str, sizes: Any, model: Members) -> None:
    beneath = noise.overdispersion
    (beneath if isinstance(beneath, Noise) else GaussianNoise(beneath))._add_to(model)
    model["noise"].update(values=values, exposure=sizes)
    if sizes is not None:
        model["noise"]["_index"] = vars(noise)["_index"]


@dataclass(frozen=True, eq=False, repr=False)
class Converter(Value):
    """Rounds to a `grid` (0 for none, None to read it off the data), and clips to the limits."""

    grid: float | None = 0.0
    lower: float = -math.inf
    upper: float = math.inf


@dataclass(frozen=True, eq=False, repr=False)
class Digitised(Noise):
    """Values that passed through a `converter` after the `noise` was added."""

    noise: Noise | None = None
    converter: Converter = Converter(None)

    def _add_to(self, model: Members) -> None:
        _add_inner(self.noise, model)
        if is_counted(model["noise"]):
            raise ValueError("counts cannot be rounded or clipped")
        values = "continuous" if self.converter.grid == 0 else "rounded"
        model["noise"].update(vars(self.converter), values=values)


@dataclass(frozen=True, eq=False, repr=False)
class Multiplying(Noise):
    """Parts and `noise` that multiply: the model is that of the logarithm of the values."""

    noise: Noise | None = None

    def _add_to(self, model: Members) -> None:
        _add_inner(self.noise, model)
        model["noise"]["multiplies"] = True


@dataclass(frozen=True, eq=False, repr=False)
class Transcribed(Noise):
    """Readings with this `noise` that were written down again while `held`, or modulo `wrap`.

    With `outages`, long runs of one value are the instrument's, and are left out of the fit.
    """

    noise: Noise | None = None
    held: bool | None = None
    wrap: float = 0.0
    outages: bool | None = None

    def _add_to(self, model: Members) -> None:
        _add_inner(self.noise, model)
        model["noise"].update(is_held=self.held, modulus=self.wrap, has_outages=self.outages)


def _add_inner(noise: Noise | None, model: Members) -> None:
    if not isinstance(noise, Noise | None):
        raise TypeError(f"expected a noise, such as GaussianNoise(2), not {noise!r}")
    if noise is not None:
        noise._add_to(model)


def noise_from(model: Members) -> Noise | None:
    """Give the noise of the model that has these members; None if it is to be chosen."""
    get = model["noise"].get
    noise = _measurement_from(model)
    noise = Multiplying(noise) if get("multiplies") else noise
    held, wrap, outages = get("is_held"), get("modulus"), get("has_outages")
    is_plain = held is None and outages is None and not wrap
    return noise if is_plain else Transcribed(noise, held, wrap, outages)


def _measurement_from(model: Members) -> Noise | None:
    get = model["noise"].get
    modes = tuple(Mode(**mode) for mode in get("modes", ()))
    shared: dict[str, Any] = {"errors": get("errors"), "variation": get("variation")}
    noise: Noise | None = {
        "gaussian": GaussianNoise(get("sd"), **shared),
        "contaminated": ContaminatedNoise(
            get("sd"), get("outlier_rate"), get("outlier_scale"), **shared
        ),
        "student": StudentNoise(get("sd"), get("dof"), **shared),
        "modes": ModalNoise(get("sd"), modes or None, **shared),
    }.get(get("kind"))
    for part in reversed(model["parts"]):
        if part["kind"] == "red":
            noise = CorrelatedNoise(Poles(*part["poles"]), part["sigma"], noise)
    if counted := _COUNTED.get(get("values")):
        return counted(get("exposure"), get("sd") if type(noise) is GaussianNoise else noise)
    grid = (get("grid") or None) if get("values") == "rounded" else 0.0
    converter = Converter(grid, get("lower", -math.inf), get("upper", math.inf))
    return noise if converter == Converter() else Digitised(noise, converter)
