"""A sum of values as the members of the library's model, and those members joined to a trace."""

import datetime
from typing import Any

import numpy as np

from ._data import Axis, Trace
from ._laws import Law
from ._levels import Levels
from ._noises import Noise, is_counted
from ._operators import Operator
from ._parts import REGRESSORS, Cycle, Intervention, Process, Season
from ._remarks import warn
from ._terms import Members, Term

_DURATIONS = (datetime.timedelta, np.timedelta64)
_DAYS = (1 / 24, 1.0, 7.0, 365.25)  # an hour, a day, a week and a year
_CALENDAR = {"seconds": [86400 * days for days in _DAYS], "days": _DAYS, "months": [12.0]}


def members_of(
    signal: Term | None, noise: Term | None, choose_parts: bool | None = None, time_unit: str = ""
) -> Members:
    """Give the members of the model. Unless it is given, `choose_parts` is whether no part is."""
    if signal is not None and not isinstance(signal, Term):
        raise TypeError(f"expected a model, such as Process(CompoundPoisson()), not {signal!r:.60}")
    if noise is not None and not isinstance(noise, Term):
        raise TypeError(f"expected a noise, such as GaussianNoise(2), not {noise!r:.60}")
    terms = [*_paired(signal), *_paired(noise)]
    main = None if any(isinstance(term, Levels) for term in terms) else _take_main(terms)
    model = (main or Process())._as_main()
    model.update(noise={}, parts=[], choose_parts=main is None)
    for term in terms:
        if isinstance(term, Noise):
            term._add_to(model)
            continue
        if isinstance(term, Levels):
            if "levels" in model:
                raise ValueError("a sum has one Levels")
            model["levels"] = term._members()
            model["choose_parts"] = model["choose_parts"] and not term.values
            continue
        if isinstance(term, Cycle | Season) and isinstance(term.period, _DURATIONS):
            time_unit = time_unit or "days"
        model["parts"].append(_as_part(term)._members(time_unit))
        model["choose_parts"] = False
    model["time_unit"] = time_unit
    if choose_parts is not None:
        model["choose_parts"] = choose_parts
    if model.get("levels", {}).get("values"):
        model["law"] = {"kind": "gaussian", "sigma": 0.0}
    if model["law"]:
        model["noise"].setdefault("kind", "gaussian")
    return model


def _paired(total: Term | None) -> list[Term]:
    """Give the terms, with each operator joined to the law before it, or else the one after it."""
    terms = list(total._terms()) if total else []
    for place, term in enumerate(terms):
        if not isinstance(term, Operator):
            continue
        for beside in (place - 1, place + 1):
            if 0 <= beside < len(terms) and isinstance(law := terms[beside], Law):
                terms[beside] = Process(law, term)
                break
        else:
            raise TypeError(
                f"{term!r} needs a law beside it, as in CompoundPoisson() + {term!r}; to have the"
                f" law chosen, give Process(None, {term!r})"
            )
    return [term for term in terms if not isinstance(term, Operator)]


def _as_part(term: Term) -> Any:
    return Process(term) if isinstance(term, Law) else term


def _take_main(terms: list[Term]) -> Process | None:
    """Remove the process that cannot stand beside another, or else the first."""
    places = [k for k, term in enumerate(terms) if isinstance(term, (Law, Process))]
    if len(places) > 1:
        places.sort(key=lambda k: _as_part(terms[k])._kind() is not None)
    return _as_part(terms.pop(places[0])) if places else None


def joined(model: Members, trace: Trace) -> Members:
    """Give the model with the trace's errors, regressors and unit of time."""
    noise, unit = model["noise"], trace.axis.clock.unit
    if trace.errors is not None:
        model = {**model, "noise": _with_errors(noise, trace)}
    elif noise.get("is_factor") and noise.get("errors") is None:
        raise ValueError("the model's noise is a factor on each sample's error; give errors")
    elif noise.get("_index") is not None:
        keys = [key for key in ("errors", "exposure") if noise.get(key) is not None]
        own = {key: trace.aligned(noise[key], noise["_index"], key) for key in keys}
        model = {**model, "noise": {**noise, **own, "_index": None}}
    if limits := {k: v for k, v in zip(("lower", "upper"), trace.bounds) if abs(v) < float("inf")}:
        model = {**model, "noise": {**model["noise"], **limits}}
    if trace.axis.numbers is None:
        warn_of_no_times(model["time_unit"])
    if trace.regressors or model["parts"]:
        model = {**model, "parts": _with_regressors(model["parts"], trace)}
    if not unit:
        return model
    if model["parts"] and not model["time_unit"]:
        _check_periods(model["parts"], trace)
    return {**model, "time_unit": unit, "clock": clock_for(model, trace.axis)}


def warn_of_no_times(unit: str) -> None:
    """Warn, if the model has this unit of time, that samples without times are one apart."""
    if unit:
        warn(
            f"the model counts time in {unit}, but the data have no times, so samples are taken as"
            f" one {unit[:-1]} apart; give their dates, or their times in {unit}"
        )


def clock_for(model: Members, axis: Axis) -> list[dict[str, float]]:
    """Give the local clock, if a season or an intervention may need it."""
    kinds = {part["kind"] for part in model["parts"]}
    return clock_of(axis) if model["choose_parts"] or kinds & {"season", "intervention"} else []


def clock_of(axis: Axis) -> list[dict[str, float]]:
    """Give the local clock as a model holds it."""
    return [{"from": time, "offset": offset} for time, offset in axis.local_clock()]


def intervened(model: Members, axis: Axis, times: Any) -> Members:
    """Give the model with an intervention at each of these times, which are like the data's."""
    if times is None:
        return model
    clock, parts = clock_of(axis), list(model["parts"])
    for time in axis.numbers_of(times):
        shift = next((one for one in reversed(clock) if one["from"] <= time), {"offset": 0.0})
        parts.append(Intervention(time + shift["offset"])._members(model["time_unit"]))
    return {**model, "parts": parts, "clock": clock}


def _check_periods(parts: list[Members], trace: Trace) -> None:
    """Warn of a period that seems to have been meant in another unit than the dates'."""
    times, unit = trace.axis.numbers, trace.axis.clock.unit
    assert times is not None
    for period in (part["period"] for part in parts if part["kind"] in ("cycle", "season")):
        if period is None or period <= 0:
            continue
        if period < (times.max() - times.min()) / len(times):
            warn(
                f"these times are counted in {unit}, so a period of {period:g} is shorter than a"
                " step; give it as a timedelta, or give the Model a time_unit"
            )
        elif len(steps := np.diff(np.unique(times))) and not _is_of_calendar(period, unit):
            if _is_of_calendar(meant := period * float(np.median(steps)), unit):
                warn(
                    f"these times are counted in {unit}, so the period is {period:g} {unit}; for"
                    f" {period:g} samples give {meant:g}, or else give the Model a time_unit"
                )


def _is_of_calendar(period: float, unit: str) -> bool:
    return any(abs(period / usual - 1) < 0.02 for usual in _CALENDAR[unit])


def _with_errors(noise: Members, trace: Trace) -> Members:
    if is_counted(noise):
        raise ValueError("counts take an exposure, not errors; and binary values take trials")
    if noise.get("is_factor") is False and noise["sd"] is not None:
        raise ValueError(
            "the model was fitted without errors, so its noise means something else here; give a"
            " noise too"
        )
    return {**noise, "errors": trace.errors, "sd": 1.0 if noise.get("sd") is None else noise["sd"]}


def _with_regressors(parts: list[Members], trace: Trace) -> list[Members]:
    columns = dict(trace.regressors or {})
    filled = []
    for part in parts:
        if part["kind"] in REGRESSORS and part["name"] in columns:
            part = {**part, "values": columns.pop(part["name"]), "_index": None}
        elif part["kind"] in REGRESSORS and part["values"] is None:
            raise ValueError(f"the model needs the regressor {part['name']!r}; give regressors")
        elif part["kind"] in REGRESSORS and (index := part.get("_index")) is not None:
            values = trace.aligned(part["values"], index, f"regressor {part['name']!r}")
            index = trace.axis.to_index() if trace.axis.is_labelled else index
            part = {**part, "values": values, "_index": index}
        filled.append(part)
    added = {"kind": "regressor", "coefficient": 0.0}
    return filled + [{**added, "name": name, "values": values} for name, values in columns.items()]


def end_to_end(models: list[Members]) -> Members:
    """Give one model, whose arrays are those of some that are otherwise alike, in turn."""
    noise, parts = dict(models[0]["noise"]), [dict(part) for part in models[0]["parts"]]
    for key in ("errors", "exposure"):
        if noise.get(key) is not None:
            noise[key] = np.concatenate([model["noise"][key] for model in models])
    for key, tightest in (("lower", max), ("upper", min)):
        if limits := [model["noise"][key] for model in models if key in model["noise"]]:
            noise[key] = tightest(limits)
    for k, part in enumerate(parts):
        if part["kind"] in REGRESSORS:
            part["values"] = np.concatenate([model["parts"][k]["values"] for model in models])
    return {**models[0], "noise": noise, "parts": parts}


def with_arrays(found: Members, given: Members) -> Members:
    """Give a model that the library returned a copy of the arrays of the one that it was given."""
    found["clock"] = []
    for key in ("errors", "exposure"):
        if given["noise"].get(key) is not None:
            found["noise"][key] = given["noise"][key].copy()
    regressors = (
        [p for p in model["parts"] if p["kind"] in REGRESSORS] for model in (found, given)
    )
    for part, source in zip(*regressors):
        part.update(values=source["values"].copy(), _index=source.get("_index"))
    return found
