"""Options as the types that the library takes, or a TypeError that names the one that is not."""

import operator
import re
from typing import Any

NOT_GIVEN: Any = object()
BAND = (0.025, 0.975)
_DIRECTIONS = ("both", "up", "down")


def real(name: str, value: Any) -> float:
    """Give a real number."""
    if type(value) is not float and not hasattr(value, "__float__"):
        raise TypeError(f"{name} must be a real number, not {value!r:.60}")
    return float(value)


def whole(name: str, value: Any, limit: int = 2**31) -> int:
    """Give a whole number from 0."""
    if not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be a whole number, not {value!r:.60}")
    if not 0 <= value < limit:
        raise ValueError(f"{name} must lie in [0, {limit}), but is {value}")
    return operator.index(value)


def least_sizes(size: Any) -> tuple[float | None, float | None]:
    """Give a least size, or else one in per cent, as "3%" is."""
    percent = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*%\s*", size) if isinstance(size, str) else None
    if percent:
        return None, float(percent[1])
    return None if size is None else real("least_size", size), None


def direction_of(direction: str) -> int:
    """Give the library's number for the way that changes go."""
    if direction not in _DIRECTIONS:
        raise ValueError(f"direction is one of {', '.join(_DIRECTIONS)}; not {direction!r}")
    return _DIRECTIONS.index(direction)


def seed_of(seed: Any) -> int:
    """Give a seed of the library's generator."""
    return whole("seed", seed, 2**64)


def probabilities(quantiles: Any) -> tuple[float, ...]:
    """Give the probabilities of one quantile or of several."""
    if quantiles is BAND:
        return BAND
    several = quantiles if hasattr(quantiles, "__iter__") else [quantiles]
    return tuple(real("a quantile", probability) for probability in several)
