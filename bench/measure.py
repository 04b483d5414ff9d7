"""Times jobs in turns, once each in a run, and words the results."""

import dataclasses
import math
import sys
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

ROUNDS = 5
SECONDS_FOR_A_JOB = 1.5  # after which it takes no more turns
SECONDS_FOR_A_TARGET = 4.0

Cell = str | int | float | None


class Cost(NamedTuple):
    seconds: float
    peak_bytes: float = math.nan


LEFT_OUT = Cost(math.nan)


class Job(NamedTuple):
    """`prepare` makes the data, and gives what is timed. ImportError leaves the job out."""

    name: str
    prepare: Callable[[], Callable[[], Cost]]


@dataclasses.dataclass
class Bench:
    """What a run has measured. A job that two tables show has the same figure in both."""

    shrink: int = 1  # divides the lengths, to try the scripts out
    costs: dict[str, Cost] = dataclasses.field(default_factory=dict)
    omissions: list[str] = dataclasses.field(default_factory=list)

    def samples(self, length: int) -> int:
        return max(length // self.shrink, min(length, 300))

    def leave_out(self, what: str) -> None:
        if what not in self.omissions:
            self.omissions.append(what)
            print(f"Left out: {what}.", file=sys.stderr)

    def best(self, *jobs: Job, allowed: float = SECONDS_FOR_A_JOB) -> list[Cost]:
        """The jobs take turns, so that a busy spell of the machine does not favour one of them."""
        calls = {}
        for name, prepare in jobs:
            if name not in self.costs:
                self.costs[name] = LEFT_OUT
                try:
                    calls[name] = prepare()
                except ImportError as error:
                    self.leave_out(f"{error.name}, which is not installed")
        rounds: dict[str, list[Cost]] = {name: [] for name in calls}
        spent = dict.fromkeys(calls, 0.0)
        for _ in range(ROUNDS if self.shrink == 1 else 1):
            for name, call in calls.items():
                if spent[name] < allowed:
                    start = time.perf_counter()
                    rounds[name].append(call())
                    spent[name] += time.perf_counter() - start
        self.costs |= {name: min(costs) for name, costs in rounds.items()}
        return [self.costs[job.name] for job in jobs]


def timed(work: Callable[[], object]) -> Callable[[], Cost]:
    def call() -> Cost:
        start = time.perf_counter()
        work()
        return Cost(time.perf_counter() - start)

    return call


def figure(cell: Cell) -> str:
    """Whole numbers in full, others to three digits or, below 10, two. NaN is a dash."""
    if cell is None or isinstance(cell, str):
        return cell or ""
    if isinstance(cell, int):
        return f"{cell:,}"
    if math.isnan(cell):
        return "–"
    if cell == 0:
        return "0"
    decimals = (1 if cell < 10 else 2) - math.floor(math.log10(abs(cell)))
    return f"{round(cell, decimals):,.{max(decimals, 0)}f}"


def duration(seconds: float) -> str:
    for unit, size in [("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 0)]:
        if seconds >= size:
            return f"{figure(seconds / (size or 1e-9))} {unit}"
    return figure(seconds)


def relation(ratio: float) -> str:
    """Our time over another's, in words."""
    if math.isnan(ratio):
        return figure(ratio)
    return f"{figure(ratio)} times as long" if ratio >= 1 else f"{figure(1 / ratio)} times as fast"


def table(headings: Sequence[str], rows: Sequence[Sequence[Cell]]) -> str:
    lines = ["| " + " | ".join(map(figure, row)) + " |" for row in [headings, *rows]]
    return "\n".join([lines[0], "|---" * len(headings) + "|", *lines[1:]])
