"""Warnings, and progress on the terminal."""

import contextlib
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from types import FrameType
from typing import TypeAlias

Listener: TypeAlias = Callable[[str, float], object]
Progress: TypeAlias = bool | Listener | None


class SaltusWarning(UserWarning):
    """A reason to doubt a result."""


def warn(message: str) -> None:
    """Warn at the nearest line outside this package."""
    frame: FrameType | None = sys._getframe()
    depth = 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, SaltusWarning, stacklevel=depth)


@contextlib.contextmanager
def progress_bar() -> Iterator[Listener]:
    """Give a listener that draws on standard error, and wipes its line at the end."""
    width, longest_line, seconds_between = 30, 60, 0.1
    due = 0.0

    def draw(stage: str, fraction: float) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due, done = time.monotonic() + seconds_between, min(max(fraction, 0.0), 1.0)
            line = f"[{'#' * int(width * done):.<{width}}] {done:4.0%} {stage}"
            print(f"\r{line:<{longest_line}}", end="", file=sys.stderr, flush=True)

    try:
        yield draw
    finally:
        print(f"\r{'':<{longest_line}}\r", end="", file=sys.stderr, flush=True)
