from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from ._arrays import Array

_Members: TypeAlias = dict[str, Any]
_Result: TypeAlias = dict[str, Any]
_Listed: TypeAlias = tuple[float, float | None, float, int | None, bool, float | None, int]
_Listener: TypeAlias = Callable[[str, float], object] | None
_Wanted: TypeAlias = tuple[float, Array | None, Sequence[float], bool, bool, bool, int]
_Filtered: TypeAlias = tuple[float, float, float, list[float], float, tuple[bool, bool, float]]

version: str

def describe(model: _Members, /) -> str: ...
def describe_parts(model: _Members, /) -> str: ...
def part_names(model: _Members, /) -> list[str]: ...
def absent_parameters(model: _Members, /) -> list[str]: ...
def to_json(model: _Members, /) -> str: ...
def from_json(text: bytes, /) -> _Members: ...
def catalogue() -> str: ...
def bessel(order: int, cutoff: float, /) -> list[complex]: ...
def stationary_gain(poles: Sequence[complex], /) -> float: ...
def denoise(
    model: _Members,
    times: Array | None,
    values: Array,
    wanted: _Wanted,
    listed: _Listed,
    check: bool,
    thorough: bool,
    changes: str,
    one_model: bool,
    listener: _Listener,
    /,
) -> _Result: ...
def fit(
    model: _Members,
    traces: Sequence[tuple[Array | None, Array]],
    exact_samples: bool,
    threads: int,
    thorough: bool,
    changes: str,
    listener: _Listener,
    /,
) -> _Result: ...
def mmse(
    model: _Members, times: Array | None, values: Array, wanted: _Wanted, listener: _Listener, /
) -> _Result: ...
def find_events(
    model: _Members,
    times: Array | None,
    values: Array,
    listed: _Listed,
    /,
) -> list[tuple[Any, ...]]: ...
def segments(
    model: _Members,
    times: Array | None,
    values: Array,
    estimate: Array | None,
    cuts: Sequence[float],
    /,
) -> list[tuple[Any, ...]]: ...
def forecast(
    model: _Members,
    times: Array | None,
    values: Array,
    count: int,
    averaged: Sequence[tuple[_Members, float]],
    /,
) -> _Result: ...
def check_model(model: _Members, times: Array | None, values: Array, /) -> list[str]: ...
def interpolate(
    model: _Members, times: Array | None, values: Array, wanted: _Wanted, listener: _Listener, /
) -> _Result: ...
def map(
    model: _Members, times: Array | None, values: Array, at: Array | None, listener: _Listener, /
) -> _Result: ...
def penalised(
    model: _Members,
    times: Array | None,
    values: Array,
    penalty: tuple[str, float, float | None],
    weights: Array | None,
    at: Array | None,
    listener: _Listener,
    /,
) -> _Result: ...
def sample_paths(
    model: _Members,
    times: Array | None,
    values: Array,
    count: int,
    seed: int,
    at: Array | None,
    listener: _Listener,
    /,
) -> _Result: ...
def simulate(model: _Members, times: Array, seed: int, /) -> _Result: ...
def denoise_jointly(
    model: _Members,
    times: Array | None,
    values: Sequence[Array],
    wanted: _Wanted,
    listed: _Listed,
    check: bool,
    thorough: bool,
    changes: str,
    listener: _Listener,
    /,
) -> _Result: ...
def simulate_jointly(model: _Members, times: Array, seed: int, /) -> list[_Result]: ...
def channel_order(channels: Sequence[str], columns: Sequence[str], /) -> list[int]: ...
def line_up(jumps: Sequence[Array], /) -> bool: ...

class Filter:
    def push(
        self, time: float, value: float, level: float, regressors: Sequence[float], /
    ) -> _Filtered | None: ...
    def flush(self) -> list[_Filtered]: ...
    def has_left_model(self) -> bool: ...
    def reset(self) -> None: ...
    def copy(self) -> Filter: ...

def filter_for(
    model: _Members, lag: int, tolerance: float, quantiles: Sequence[float], /
) -> Filter: ...

class Watcher:
    def push(
        self, time: float, value: float, /
    ) -> tuple[float, str, float, float, float, float] | None: ...
    def learn(self, times: Sequence[float], values: Sequence[float], /) -> None: ...
    def is_ready(self) -> bool: ...
    def warnings(self) -> list[str]: ...
    def model(self) -> _Members | None: ...
    def state(self) -> str: ...

def watcher(
    model: _Members,
    false_alerts: float,
    least_size: float,
    least_percent: float,
    direction: int,
    state: str,
    /,
) -> Watcher: ...

class Spline:
    def at(self, times: Array, derivative: int, /) -> Array: ...

def smoothing_spline(
    poles: Sequence[complex],
    times: Array | None,
    values: Array,
    lambda_: float,
    weights: Array | None,
    level: float,
    /,
) -> Spline: ...
def read(content: bytes, options: dict[str, Any], /) -> tuple[list[_Result], list[str]]: ...
def run_command(arguments: Sequence[bytes], /) -> int: ...
