"""What the values of a model share: they are immutable, compare by content, and add with `+`."""

import dataclasses
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

import numpy as np

Members: TypeAlias = dict[str, Any]
"""A model, or a piece of one, with the members of the library's own. None is to be fitted."""


def is_same(first: Any, second: Any) -> bool:
    """Compare values that may hold arrays."""
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.shape(first) == np.shape(second) and np.array_equal(first, second, equal_nan=True)
    if isinstance(first, dict) and isinstance(second, dict):
        return first.keys() == second.keys() and all(is_same(first[k], second[k]) for k in first)
    if isinstance(first, list | tuple) and isinstance(second, list | tuple):
        return len(first) == len(second) and all(map(is_same, first, second))
    return bool(first == second)


def _content(value: object) -> Members:
    """Give a value's members, without the index that its numbers came with."""
    return {key: member for key, member in vars(value).items() if key != "_index"}


@dataclass(frozen=True, eq=False, repr=False)
class Value:
    """A small value, whose repr leaves out what is at its default."""

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and is_same(_content(self), _content(other))

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        shown = []
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if isinstance(value, np.ndarray):
                shown.append(f"{field.name}=<{len(value)} numbers>")
            elif value != field.default:
                shown.append(f"{field.name}={value!r}")
        return f"{type(self).__name__}({', '.join(shown)})"


class Term(Value):
    """A law, an operator, a part or a noise."""

    def __add__(self, other: "Term") -> "Term":
        if not isinstance(other, Term):
            return NotImplemented
        return Signal((*self._terms(), *other._terms()))

    def _terms(self) -> tuple["Term", ...]:
        return (self,)


@dataclass(frozen=True, eq=False, repr=False)
class Signal(Term):
    """A sum of independent parts, and perhaps their noise, made with `+`."""

    parts: tuple[Term, ...]

    def _terms(self) -> tuple[Term, ...]:
        return self.parts

    def __repr__(self) -> str:
        return " + ".join(repr(part) for part in self.parts)


class _Repeat(str):
    """A name that an earlier column has too. As a key it equals no other."""

    def __hash__(self) -> int:
        return id(self)

    def __eq__(self, other: object) -> bool:
        return self is other


_T = TypeVar("_T")


def by_name(names: Iterable[Hashable], items: Iterable[_T]) -> dict[Hashable, _T]:
    """Give the items by their columns' names, with none lost where names repeat."""
    named: dict[Hashable, _T] = {}
    for name, item in zip(names, items):
        named[_Repeat(name) if name in named else name] = item
    return named
