"""The penalties Ψ of Σ w (y − s)² + λ Σ Ψ(u), where u are the differences of s."""

from dataclasses import dataclass
from typing import TypeAlias

from ._operators import Derivative, Operator
from ._options import real
from ._parts import Start
from ._terms import Value


@dataclass(frozen=True, eq=False, repr=False)
class Quadratic(Value):
    """u²: the Whittaker smoother, and the Hodrick–Prescott filter at order 2."""


@dataclass(frozen=True, eq=False, repr=False)
class TotalVariation(Value):
    """|u|: total variation at order 1, and the ℓ1 trend filter at any other."""


@dataclass(frozen=True, eq=False, repr=False)
class Logarithmic(Value):
    """log(1 + u² / epsilon²), which is not convex."""

    epsilon: float = 1.0


Penalty: TypeAlias = Quadratic | TotalVariation | Logarithmic


@dataclass(frozen=True, eq=False, repr=False)
class Regulariser(Value):
    """A penalty on the differences of s − level, for an operator."""

    penalty: Penalty
    whitening: Operator = Derivative()
    start: Start = "free"
    level: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.penalty, Penalty):
            raise TypeError(f"expected a penalty, such as TotalVariation(), not {self.penalty!r}")

    def _choice(self, weight: float | None) -> tuple[str, float, float | None]:
        if isinstance(self.penalty, Logarithmic):
            return "log", real("epsilon", self.penalty.epsilon), weight
        return "tv" if isinstance(self.penalty, TotalVariation) else "lmmse", 1.0, weight
