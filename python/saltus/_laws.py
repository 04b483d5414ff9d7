"""The laws of the innovations. Parameters are per unit of time, and None is to be fitted."""

from dataclasses import dataclass

from ._terms import Members, Term, Value


class Jumps(Value):
    """The law of one jump."""

    def _members(self) -> Members:
        raise NotImplementedError


@dataclass(frozen=True, eq=False, repr=False)
class GaussianJumps(Jumps):
    """Jumps of mean 0 and sd `sigma`."""

    sigma: float | None = None

    def _members(self) -> Members:
        return {"jumps": "gaussian", "sigma": self.sigma}


@dataclass(frozen=True, eq=False, repr=False)
class LaplaceJumps(Jumps):
    """Jumps both ways, whose size is exponential with mean `scale`."""

    scale: float | None = None

    def _members(self) -> Members:
        return {"jumps": "laplace", "scale": self.scale}


@dataclass(frozen=True, eq=False, repr=False)
class ExponentialJumps(Jumps):
    """Upward jumps of mean `scale`."""

    scale: float | None = None

    def _members(self) -> Members:
        return {"jumps": "up", "scale": self.scale}


@dataclass(frozen=True, eq=False, repr=False)
class SizedJumps(Jumps):
    """Jumps within about `sigma` of ±`scale`. A share `upward` of them rise; by default, half."""

    scale: float | None = None
    sigma: float | None = None
    upward: float | None = None

    def _members(self) -> Members:
        return {"jumps": "sized", "scale": self.scale, "sigma": self.sigma, "upward": self.upward}


class Law(Term):
    """A Lévy law. Where a part is expected, it stands for its process with L = D."""

    def _members(self) -> Members:
        raise NotImplementedError

    def __add__(self, other: Term) -> Term:
        if isinstance(other, Law) and _can_share_a_process(self, other):
            return Sum(self, other)
        return super().__add__(other)


@dataclass(frozen=True, eq=False, repr=False)
class Gaussian(Law):
    """Brownian motion, of sd `sigma` per root of time. With 0, the process is a constant."""

    sigma: float | None = None

    def _members(self) -> Members:
        return {"kind": "gaussian", "sigma": self.sigma}


@dataclass(frozen=True, eq=False, repr=False)
class CompoundPoisson(Law):
    """Rests, and jumps `rate` times per unit of time."""

    rate: float | None = None
    jumps: Jumps = GaussianJumps()

    def __post_init__(self) -> None:
        if not isinstance(self.jumps, Jumps):
            raise TypeError(f"jumps must be a law such as GaussianJumps(3), not {self.jumps!r}")

    def _members(self) -> Members:
        return {"kind": "poisson", "rate": self.rate, **self.jumps._members()}


@dataclass(frozen=True, eq=False, repr=False)
class Stable(Law):
    """Moves of all sizes, some huge: the exponent is −|scale ω|^alpha, for 0.2 ≤ alpha ≤ 2."""

    alpha: float | None = None
    scale: float | None = None

    def _members(self) -> Members:
        return {"kind": "stable", "alpha": self.alpha, "scale": self.scale}


@dataclass(frozen=True, eq=False, repr=False)
class Cauchy(Law):
    """The stable law of alpha 1."""

    scale: float | None = None

    def _members(self) -> Members:
        return {"kind": "cauchy", "scale": self.scale}


@dataclass(frozen=True, eq=False, repr=False)
class VarianceGamma(Law):
    """Mostly barely moves: the exponent is −shape log(1 + scale² ω²)."""

    shape: float | None = None
    scale: float | None = None

    def _members(self) -> Members:
        return {"kind": "vg", "shape": self.shape, "scale": self.scale}


@dataclass(frozen=True, eq=False, repr=False)
class Laplace(Law):
    """The variance gamma law whose increment over `step` is Laplace. None takes the data's step."""

    scale: float | None = None
    step: float | None = 1.0

    def _members(self) -> Members:
        if self.step is not None and not self.step > 0:
            raise ValueError(f"step must be positive and finite, but is {self.step}")
        return {"kind": "laplace", "scale": self.scale, "shape": self.step and 1 / self.step}


@dataclass(frozen=True, eq=False, repr=False)
class Mirrored(Law):
    """The law of −X, such as jumps that only go down."""

    law: Law

    def _members(self) -> Members:
        members = self.law._members()
        jumps = members.get("jumps", "gaussian")
        return {**members, "jumps": {"up": "down", "down": "up"}.get(jumps, jumps)}


@dataclass(frozen=True, eq=False, repr=False)
class Sum(Law):
    """A law that jumps, and a Gaussian one, driving one process."""

    first: Law
    second: Law

    def __post_init__(self) -> None:
        if not _can_share_a_process(self.first, self.second):
            raise ValueError(
                "a Sum takes one Gaussian law and one that jumps; add processes instead"
            )

    def _members(self) -> Members:
        first, second = self.first._members(), self.second._members()
        gaussian, jumping = (first, second) if first["kind"] == "gaussian" else (second, first)
        return {**jumping, "has_diffusion": True, "diffusion": gaussian["sigma"]}


def _can_share_a_process(*laws: Law) -> bool:
    members = [law._members() for law in laws]
    gaussians = sum(one["kind"] == "gaussian" for one in members)
    return gaussians == 1 and not any(one.get("has_diffusion") for one in members)


def law_from(members: Members) -> Law | None:
    """Give the law that has these members; None if it is to be chosen."""
    get = members.get
    if get("has_diffusion") and (jumping := law_from({**members, "has_diffusion": False})):
        return Sum(Gaussian(get("diffusion")), jumping)
    if get("kind") == "poisson":
        jumps = {
            "gaussian": GaussianJumps(get("sigma")),
            "laplace": LaplaceJumps(get("scale")),
            "sized": SizedJumps(get("scale"), get("sigma"), get("upward")),
        }.get(members["jumps"], ExponentialJumps(get("scale")))
        law = CompoundPoisson(get("rate"), jumps)
        return Mirrored(law) if members["jumps"] == "down" else law
    return {
        "gaussian": Gaussian(get("sigma")),
        "stable": Stable(get("alpha"), get("scale")),
        "cauchy": Cauchy(get("scale")),
        "vg": VarianceGamma(get("shape"), get("scale")),
        "laplace": Laplace(get("scale"), 1 / members["shape"] if get("shape") else None),
    }.get(get("kind", "auto"))
