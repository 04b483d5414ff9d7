"""The whitening operator L = ∏ (D − pole)."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from . import _core
from ._terms import Term

_MOST_POLES = 8


def _require_order(order: int) -> None:
    if not isinstance(order, numbers.Integral) or not 1 <= order <= _MOST_POLES:
        raise ValueError(f"the order must be a whole number from 1 to {_MOST_POLES}, not {order!r}")


@dataclass(frozen=True, eq=False, repr=False)
class Derivative(Term):
    """L = Dⁿ: the level jumps for order 1, and the slope for order 2."""

    order: int = 1

    def __post_init__(self) -> None:
        _require_order(self.order)

    @property
    def poles(self) -> tuple[complex, ...]:
        """All at 0."""
        return (0j,) * self.order


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Poles(Term):
    """An operator by its poles: `Poles(-0.1)` decays, and `Poles(-0.1 + 2j, -0.1 - 2j)` rings.

    With `fit=True` they are a first guess. `Poles(order=2)` fits two with no guess.
    """

    poles: tuple[complex, ...]
    order: int
    fit: bool

    def __init__(
        self, *poles: complex | Sequence[complex], order: int | None = None, fit: bool = False
    ) -> None:
        given = tuple(
            complex(pole)
            for item in poles
            for pole in (item if hasattr(item, "__iter__") else [item])
        )
        order = order if order is not None else len(given) or 1
        _require_order(order)
        if given and order != len(given):
            raise ValueError(f"the order is {order}, but there are {len(given)} poles")
        vars(self).update(poles=given, order=order, fit=fit or not given)

    def __repr__(self) -> str:
        words = [repr(pole if pole.imag else pole.real) for pole in self.poles]
        if self.fit:
            words.append("fit=True" if words else f"order={self.order}")
        return f"Poles({', '.join(words)})"


Operator: TypeAlias = Derivative | Poles


def bessel(order: int, cutoff: float) -> Poles:
    """Give the Bessel filter that passes half the power at `cutoff`, in cycles per unit of time.

    An order from 8 to 10 gets that of order 7, whose response has nearly the same shape.
    """
    return Poles(_core.bessel(order, cutoff))


def require_operator(whitening: object) -> None:
    """Refuse what is no operator."""
    if not isinstance(whitening, Operator):
        raise TypeError(f"an operator is a Derivative or Poles, not {whitening!r}")


def known_poles(whitening: Operator, user: str) -> tuple[complex, ...]:
    """Give the poles, for a use that cannot fit them."""
    require_operator(whitening)
    if isinstance(whitening, Poles) and whitening.fit:
        raise ValueError(f"{user} needs its poles in full, and cannot fit them")
    return whitening.poles


def poles_of_part(whitening: Operator | None, user: str) -> tuple[complex, ...]:
    """Give the poles of a part beside the main one: all of them, or none for them to be chosen."""
    return () if whitening is None or whitening == Poles() else known_poles(whitening, user)


def operator_from(poles: Sequence[complex]) -> Operator:
    """Give the plainest operator with these poles."""
    return Poles(*poles) if any(poles) or not poles else Derivative(len(poles))
