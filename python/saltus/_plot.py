"""Drawing on Matplotlib axes."""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from ._arrays import Array, is_pandas, optional
from ._data import Axis, Trace

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WIDTH, HEIGHT = 10.0, 3.6  # inches
_ESTIMATE, _EVENT, _DATA, _LEVEL = "C0", "C3", "0.6", "C2"
_MOST_DOTS = 5000  # beyond it they merge, and a vector file grows heavy
_MOST_PATHS = 50
_LEAST_SDS = 6  # of the deepest shade, so that a channel at rest stays pale


def new_axes(rows: int) -> Any:
    """Give a column of new axes that share their times."""
    pyplot = optional("matplotlib.pyplot", "plot")
    size = (WIDTH, HEIGHT if rows == 1 else 0.7 * HEIGHT * rows)
    _, axes = pyplot.subplots(rows, figsize=size, sharex=True, squeeze=False, layout="constrained")
    return axes[:, 0]


def _counts_periods(ax: "Axes", axis: Axis) -> bool:
    """Tell whether pandas drew evenly spaced times here, which it counts in its own way."""
    return axis.clock.kind in ("dates", "durations") and getattr(ax.xaxis, "freq", None) is not None


def _in_periods(ax: "Axes", axis: Axis) -> Any:
    index = axis.to_index()
    if axis.clock.kind == "durations":
        drawn = [own.index for own, *_ in getattr(ax, "_plot_data", ())]
        return index.as_unit(getattr(drawn[0], "unit", "ns") if drawn else "ns").asi8
    dates = index.to_timestamp() if is_pandas(index, "PeriodIndex") else index.tz_localize(None)
    counts = np.asarray(ax.xaxis.convert_units(dates), dtype=float)
    whole, firsts = np.unique(counts[order := np.argsort(dates)], return_index=True)
    if len(whole) == dates.nunique():
        return counts
    # Times finer than the periods are spread over them.
    ticks = (dates - dates.min()).total_seconds().to_numpy()
    starts = ticks[order][firsts]
    beyond = max(ticks.max(), starts[-1] + np.diff(starts).max(initial=0))
    return np.interp(ticks, [*starts, beyond], [*whole, whole[-1] + 1])


def _positions(ax: "Axes", axis: Axis) -> Any:
    if _counts_periods(ax, axis):
        return _in_periods(ax, axis)
    if axis.clock.kind == "labels":
        return np.arange(axis.size)
    if axis.clock.kind == "durations":
        return axis.numbers
    times = axis.times()
    if is_pandas(times, "PeriodIndex"):
        times = times.to_timestamp()
    return np.asarray(times.tz_convert(None) if getattr(times, "tz", None) else times)


def _label_times(ax: "Axes", axis: Axis) -> None:
    if _counts_periods(ax, axis):
        return
    name = {"labels": "row", "durations": axis.clock.unit}.get(axis.clock.kind, axis.name)
    if axis.clock.kind == "dates":
        dates = optional("matplotlib.dates", "plot")
        zone = axis.zone or getattr(axis.labels, "tz", None)
        ax.xaxis.set_major_locator(locator := dates.AutoDateLocator(tz=zone))
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=zone))
        name = f"{name or 'time'} ({zone})" if zone else name
    ax.set_xlabel(str(name or "time"))


def rules(ax: "Axes", axis: Axis, rows: list[int]) -> None:
    """Draw a line from top to bottom at each of these rows."""
    style: dict[str, Any] = {"color": _EVENT, "alpha": 0.5, "lw": 0.8}
    ax.vlines(_positions(ax, axis)[rows], 0, 1, transform=ax.get_xaxis_transform(), **style)


def heat_map(means: Array, sds: Array, names: list[Any], trace: Trace, axis: Axis) -> Any:
    """Draw a row for each channel's estimate: about its mean, as a share of its farthest."""
    ax = new_axes(1)[0]
    order = np.arange(axis.size) if axis.numbers is None else np.argsort(axis.numbers)
    order = order[:: 1 + len(order) // _MOST_DOTS]
    shades = means[:, order] - means[:, order].mean(axis=1, keepdims=True)
    shades /= np.maximum(np.abs(shades).max(axis=1), _LEAST_SDS * sds + 1e-300)[:, None]
    style = {"cmap": "RdBu_r", "vmin": -1, "vmax": 1, "shading": "nearest", "rasterized": True}
    mesh = ax.pcolormesh(_positions(ax, axis)[order], np.arange(len(names)), shades, **style)
    ax.figure.colorbar(mesh, label="estimate about its mean, scaled")
    rows = range(0, len(names), 1 + len(names) // 16)
    ax.set_yticks(rows, [str(names[row]) for row in rows])
    ax.invert_yaxis()
    _label_times(ax, trace.axis)
    return ax


def dwell_histograms(traces: list[list[Any]], model: dict[str, Any], axes: Any) -> list[Any]:
    """Draw the dwells of traces by octave, from the library's segments of each."""
    if not model.get("levels"):
        raise ValueError("the model has no levels; give levels='auto'")
    rates = model["levels"]["rates"]
    if axes is None:
        pyplot = optional("matplotlib.pyplot", "plot")
        size = (WIDTH, 0.7 * HEIGHT)
        axes = pyplot.subplots(1, len(rates), figsize=size, squeeze=False, layout="constrained")[1][
            0
        ]
    if len(axes) != len(rates):
        raise ValueError(f"there are {len(rates)} levels but {len(axes)} axes")
    whole = [(a[-1], b[0] - a[0]) for own in traces for a, b in zip(own[1:], own[2:])]
    for state, ax in enumerate(axes):
        rate = sum(rates[state]) - rates[state][state]
        dwells = np.array([length for own, length in whole if own == state and length > 0])
        ax.set_title(f"level {state}: {len(dwells)} dwells", loc="left", fontsize="medium")
        ax.set_xlabel("dwell time" + f" ({model['time_unit']})" * bool(model["time_unit"]))
        if len(dwells):
            octaves = np.arange(np.floor(np.log2(dwells.max() / dwells.min() + 0.5)) + 2)
            edges = dwells.min() * (2**octaves - 0.5)
            expected = -len(dwells) * np.diff(np.exp(-rate * (edges - edges[0])))
            ax.hist(dwells, edges, color=_ESTIMATE, alpha=0.4)
            ax.plot(np.sqrt(edges[1:] * edges[:-1]), expected, color=_EVENT)
            ax.set_xscale("log")
    return list(axes)


class Canvas:
    """Axes with a trace's data on them, on which a result draws its rows."""

    def __init__(self, ax: "Axes | None", trace: Trace, axis: Axis) -> None:
        self._ax = ax or new_axes(1)[0]
        self._trace, self._data_times = trace, _positions(self._ax, trace.axis)
        self._order = slice(None) if axis.numbers is None else np.argsort(axis.numbers)
        self._times = _positions(self._ax, axis)[self._order]
        self._is_dense = max(len(trace.values), axis.size) > _MOST_DOTS
        size = float(np.clip(100 / np.sqrt(len(trace.values)), 1.5, 5))
        dots: dict[str, Any] = {"color": _DATA, "markersize": size, "markeredgewidth": 0}
        self._ax.plot(
            self._data_times,
            trace.values,
            "o",
            label="data",
            rasterized=self._is_dense,
            zorder=1,
            **dots,
        )

    def line(self, values: Array, label: str) -> None:
        """Draw an estimate."""
        self._ax.plot(
            self._times, values[self._order], color=_ESTIMATE, lw=1.3, label=label, zorder=3
        )

    def faint_line(self, values: Array, label: str) -> None:
        """Draw what an estimate leaves out."""
        self._ax.plot(
            self._times, values[self._order], color=_ESTIMATE, lw=0.8, alpha=0.4, label=label
        )

    def paths(self, paths: Array) -> None:
        """Draw the first few paths, faintly."""
        shown = paths[self._order, :_MOST_PATHS]
        self._ax.plot(self._times, shown, color=_ESTIMATE, lw=0.6, alpha=0.25)[0].set_label("paths")

    def band(self, lower: Array, upper: Array, label: str) -> None:
        """Shade between two quantiles."""
        style: dict[str, Any] = {"color": _ESTIMATE, "alpha": 0.25, "lw": 0, "zorder": 2}
        ends = lower[self._order], upper[self._order]
        self._ax.fill_between(self._times, *ends, label=label, rasterized=self._is_dense, **style)

    def marks(self, rows: list[int], weights: list[float], label: str) -> None:
        """Mark rows of the data along the top edge, the weightier with larger marks."""
        if rows:
            style: dict[str, Any] = {"color": _EVENT, "marker": "v", "clip_on": False, "zorder": 4}
            style["transform"] = self._ax.get_xaxis_transform()
            at, top = self._data_times[rows], np.ones(len(rows))
            self._ax.plot(at, top, linestyle="", markersize=3, label=label, **style)
            self._ax.scatter(at, top, s=80 * np.array(weights) / (max(weights) or 1), **style)

    def names(self, labels: list[tuple[int, Any]]) -> None:
        """Write these rows' labels below their marks."""
        style: dict[str, Any] = {"color": _EVENT, "rotation": 90, "va": "top", "fontsize": "small"}
        style["transform"] = self._ax.get_xaxis_transform()
        for row, label in labels:
            self._ax.text(self._data_times[row], 0.95, str(label), ha="right", **style)

    def levels(self, dwells: list[tuple[Any, ...]]) -> None:
        """Draw a line at the mean of each level's dwells, as the library gives those."""
        for count, state in enumerate(sorted({dwell[-1] for dwell in dwells})):
            samples, means = zip(*(dwell[2:4] for dwell in dwells if dwell[-1] == state))
            style: dict[str, Any] = {"color": _LEVEL, "ls": "--", "lw": 0.9, "zorder": 4}
            style["label"] = None if count else "levels"
            self._ax.axhline(np.average(means, weights=samples), **style)

    def title(self, text: str) -> None:
        """Name the model."""
        self._ax.set_title(textwrap.fill(text, 110), loc="left", fontsize="medium")

    def finish(self) -> "Axes":
        """Label the axes, and give them."""
        ax = self._ax
        _label_times(ax, self._trace.axis)
        if self._trace.name is not None:
            ax.set_ylabel(str(self._trace.name))
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        return ax
