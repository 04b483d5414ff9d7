"""The estimators. Each gives one result for one trace, and `Traces` for a table of them."""

import numbers
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypedDict, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._data import Axis, Data, Trace, axis_of, traces_of
from ._events import Events, events_from
from ._groups import gathered
from ._joint import JointDenoised, members_for_channels
from ._levels import with_levels
from ._members import intervened, joined, with_arrays
from ._model import Fit, JointModel, ModelLike, members_for, require_order
from ._noises import GaussianNoise, is_counted
from ._one_model import DenoisedTraces, FitOptions, fit_of, for_trace
from ._operators import known_poles
from ._options import BAND, direction_of, least_sizes, probabilities, real, seed_of, whole
from ._penalties import Penalty, Regulariser
from ._posteriors import Denoised, Posterior
from ._remarks import Listener, Progress, warn
from ._results import PointEstimate, SamplePaths, Simulation
from ._terms import Term
from ._traces import Traces, listening, names_of, run, with_warnings

if TYPE_CHECKING:
    from typing_extensions import Unpack

Regressors = Mapping[str, ArrayLike] | Any
Changes = str | Sequence[str]
Direction = Literal["both", "up", "down"]
LevelCount = Literal["auto"] | int | None

_USUAL_CHANGES = ("level", "slope")


class _Series(Protocol):
    def to_frame(self) -> Any: ...


class _Table(Protocol):
    def iterrows(self) -> Any: ...


class _Options(TypedDict, total=False):
    """The keywords of `denoise` that do not decide the type of its result."""

    times: ArrayLike | None
    errors: ArrayLike | None
    regressors: Regressors | None
    at: ArrayLike | None
    quantiles: Sequence[float]
    derivatives: bool
    parts: bool
    least_probability: float
    least_size: float | str | None
    least_prominence: float
    most: int | None
    merge: bool
    direction: Direction
    levels: LevelCount
    one_model: bool
    by: Any
    label: Any
    changes: Changes
    intervention: Any
    check: bool
    thorough: bool
    tolerance: float
    threads: int
    progress: Progress


def _reported(trace: Trace, at: ArrayLike | None) -> tuple[Axis, Any]:
    """Give the axis of a result, and the times to ask the library for."""
    if at is None:
        return trace.axis, None
    axis = trace.axis.at(at)
    return axis, axis.numbers


def _wanted(
    tolerance: Any, at: Any, quantiles: Any, jumps: Any, derivatives: Any, parts: Any, threads: int
) -> tuple[float, Any, tuple[float, ...], bool, bool, bool, int]:
    """Give what a posterior is to hold, as the library takes it."""
    tolerance, quantiles = real("tolerance", tolerance), probabilities(quantiles)
    return tolerance, at, quantiles, bool(jumps), bool(derivatives), bool(parts), threads


@overload
def denoise(
    data: Data,
    model: ModelLike | None = None,
    noise: Term | None = None,
    *,
    joint: Literal[True],
    **options: "Unpack[_Options]",
) -> JointDenoised: ...
@overload
def denoise(
    data: _Series,
    model: ModelLike | None = None,
    noise: Term | None = None,
    *,
    joint: bool = False,
    **options: "Unpack[_Options]",
) -> Denoised | Any: ...
@overload
def denoise(
    data: _Table,
    model: ModelLike | None = None,
    noise: Term | None = None,
    *,
    joint: bool = False,
    **options: "Unpack[_Options]",
) -> Traces[Denoised] | Any: ...
@overload
def denoise(
    data: Data,
    model: ModelLike | None = None,
    noise: Term | None = None,
    *,
    joint: bool = False,
    **options: "Unpack[_Options]",
) -> Denoised | Any: ...
def denoise(
    data: Any,
    model: ModelLike | None = None,
    noise: Term | None = None,
    *,
    times: ArrayLike | None = None,
    errors: ArrayLike | None = None,
    regressors: Regressors | None = None,
    at: ArrayLike | None = None,
    quantiles: Sequence[float] = BAND,
    derivatives: bool = False,
    parts: bool = True,
    least_probability: float = 0.65,
    least_size: float | str | None = None,
    least_prominence: float = 0.0,
    most: int | None = None,
    merge: bool = True,
    changes: Changes = _USUAL_CHANGES,
    intervention: Any = None,
    check: bool = True,
    thorough: bool = False,
    tolerance: float = 1e-4,
    threads: int = 1,
    progress: Progress = False,
    joint: bool = False,
    direction: Direction = "both",
    levels: LevelCount = None,
    one_model: bool = False,
    by: Any = None,
    label: Any = None,
) -> Any:
    """Choose the parts, their laws and the noise, fit them, and give the posterior and the events.

    Args:
        data: Numbers, a Series, `Observations` or a `Recording`. NaN and masked values are missing.
            Each column of a 2-D array or a DataFrame is a trace. So is each item of a dictionary,
            or of a list whose items differ in length; `times` and `errors` then have items too.
        model: What is known of the signal, and perhaps of the noise. By default nothing is.
        noise: What is known of the noise.
        times: Numbers, dates or durations; by default the index, or else 0, 1, 2, ….
        errors: Each value's noise sd.
        regressors: Known columns by name, whose coefficients are estimated.
        at: Times to report at, instead of the data's.
        quantiles: Probabilities. The outermost give `lower` and `upper`.
        derivatives: Whether to report the main part's derivatives.
        parts: Whether to report each part.
        least_probability: Less probable events are left out.
        least_size: So are smaller ones, where "3%" is of the level before them,
        least_prominence: and less prominent ones.
        most: Of the rest, only so many stay: the most prominent.
        merge: Whether jumps that make one move are one event, such as a gradual step or a shock.
        changes: "all", or some of "level", "slope", "spread", "season" and "coefficient".
        intervention: A time, or several, at which to estimate the changes of level and of slope.
        check: Whether to test the model against the data, and warn.
        thorough: Whether to fit every candidate in full, however long that takes.
        tolerance: The error allowed, as a fraction of the noise sd.
        threads: 0 is one for each core. The result does not depend on it.
        progress: True draws a bar. A function is called with a stage and the fraction done.
        joint: Whether the columns share their jumps. A `JointModel` implies it.
        direction: Whether only the events that go "up", or "down", are listed.
        levels: The number of recurring levels among which the signal moves, or "auto".
        one_model: Whether the traces share one choice and one fit. A list's items are then traces.
        by: The column that splits a long DataFrame into traces. `times` may be a column's name too.
        label: The column that names each row, or those names. Events and segments carry them.
    """
    require_order("denoise(data, model)", data)
    members = with_levels(_members_or_joint(model, noise), levels)
    listed = _listed(least_probability, least_size, least_prominence, most, merge, direction)
    rules = (listed, bool(check), bool(thorough), _named(changes))

    def work(trace: Trace, threads: int, listener: Listener | None) -> Denoised:
        given = intervened(joined(members, trace), trace.axis, intervention)
        given = for_trace(shared, given) if shared else given
        axis, when = _reported(trace, at)
        wanted = _wanted(tolerance, when, quantiles, True, derivatives, parts, threads)
        numbers, is_shared = trace.axis.numbers, bool(one_model)
        result = _core.denoise(given, numbers, trace.values, wanted, *rules, is_shared, listener)
        result.update(probabilities=wanted[2], wants_parts=parts)
        return Denoised(result, trace, axis, with_arrays(result["model"], given))

    unit = members.time_unit if isinstance(members, JointModel) else members["time_unit"]
    traces, is_many, failures = gathered(
        data, unit, by, one_model, times, errors, regressors, label
    )
    if joint or isinstance(members, JointModel):
        if failures is not None or levels is not None:
            raise ValueError("joint takes a table's columns, and no by, one_model or levels")
        names_of(traces)
        given, (axis, when) = members_for_channels(members, traces), _reported(traces[0], at)
        given["channels"] = [intervened(c, traces[0].axis, intervention) for c in given["channels"]]
        threads = whole("threads", threads)
        wanted = _wanted(tolerance, when, quantiles, True, derivatives, parts, threads)
        own, columns = traces[0].axis.numbers, [trace.values for trace in traces]
        with listening(progress) as listener:
            found = _core.denoise_jointly(given, own, columns, wanted, *rules, listener)
        for channel in found["channels"]:
            channel.update(probabilities=wanted[2], wants_parts=parts)
        return with_warnings(JointDenoised(found, traces, axis, given))
    shared = None
    if one_model and is_many and _core.absent_parameters(members):
        options = (False, whole("threads", threads), *rules[2:])
        shared = _one_fit(members, traces, intervention, options, progress)
    results: Any = run(work, (traces, is_many), threads, progress, failures)
    if one_model and is_many:
        return DenoisedTraces(results, shared)
    if (
        failures is None
        and is_many
        and _core.line_up([r._result["jump"] for r in results if "jump" in r._result])
    ):
        results._notes.append("the columns' events line up; joint=True lists each once")
    return results


def _on_each(
    work: Any, data: Any, members: Any, beside: tuple[Any, ...], threads: int, progress: Progress
) -> Any:
    """Do the work on each trace of the data. `beside` are their times, errors and regressors."""
    traces, is_many, failures = gathered(data, members["time_unit"], None, False, *beside, None)
    return run(work, (traces, is_many), threads, progress, failures)


def _one_fit(
    members: Any, traces: list[Trace], times: Any, options: FitOptions, progress: Progress
) -> Fit:
    """Fit one model to all the traces, with interventions at these `times`, and warn."""
    given = [intervened(joined(members, trace), trace.axis, times) for trace in traces]
    with listening(progress) as listener:
        fitted = fit_of(given, traces, options, listener)
    for warning in fitted.warnings:
        warn(warning)
    return fitted


def _listed(
    probability: float,
    size: float | str | None,
    prominence: float,
    most: int | None,
    merge: bool,
    direction: Direction,
) -> tuple[float, float | None, float, int | None, bool, float | None, int]:
    if not isinstance(merge, (bool, np.bool_)):
        raise TypeError(f"merge must be True or False, but is {merge!r}")
    size, percent = least_sizes(size)
    return (
        real("least_probability", probability),
        size,
        real("least_prominence", prominence),
        None if most is None else whole("most", most),
        bool(merge),
        percent,
        direction_of(direction),
    )


def _named(changes: Changes) -> str:
    names = [changes] if isinstance(changes, str) else changes
    if not isinstance(names, Collection) or not all(isinstance(name, str) for name in names):
        raise TypeError(f'changes is "all", or a list such as ["level", "spread"]; not {changes!r}')
    return ",".join(names)


def _members_or_joint(model: ModelLike | None, noise: Term | None) -> Any:
    return model if isinstance(model, JointModel) and noise is None else members_for(model, noise)


def fit(
    model: ModelLike | None,
    data: Data,
    noise: Term | None = None,
    *,
    times: ArrayLike | None = None,
    errors: ArrayLike | None = None,
    regressors: Regressors | None = None,
    exact_samples: bool = False,
    changes: Changes = _USUAL_CHANGES,
    intervention: Any = None,
    thorough: bool = False,
    threads: int = 1,
    progress: Progress = False,
    levels: LevelCount = None,
    one_model: bool = False,
    by: Any = None,
) -> Fit | Any:
    """Fit whatever the model leaves None; `Model()` leaves everything. The rest is kept as given.

    `exact_samples` fits for `interpolate`, with no noise. The other arguments are `denoise`'s.
    """
    require_order("fit(model, data)", data)
    members = with_levels(members_for(model, noise), levels)

    def options(threads: int) -> FitOptions:
        return bool(exact_samples), threads, bool(thorough), _named(changes)

    def work(trace: Trace, threads: int, listener: Listener | None) -> Fit:
        given = intervened(joined(members, trace), trace.axis, intervention)
        return fit_of([given], [trace], options(threads), listener)

    unit = members["time_unit"]
    traces, is_many, failures = gathered(data, unit, by, one_model, times, errors, regressors, None)
    if one_model:
        return _one_fit(members, traces, intervention, options(whole("threads", threads)), progress)
    return run(work, (traces, is_many), threads, progress, failures)


def mmse(
    model: ModelLike,
    data: Data,
    noise: Term | None = None,
    *,
    times: ArrayLike | None = None,
    errors: ArrayLike | None = None,
    regressors: Regressors | None = None,
    at: ArrayLike | None = None,
    quantiles: Sequence[float] = BAND,
    jumps: bool = True,
    derivatives: bool = False,
    parts: bool = True,
    tolerance: float = 1e-4,
    threads: int = 1,
    progress: Progress = False,
) -> Posterior | Any:
    """Give the posterior of the signal under a complete model.

    `quantiles=()` and `jumps=False` spare work. The other arguments are `denoise`'s.
    """
    require_order("mmse(model, data)", data)
    members = members_for(model, noise)

    def work(trace: Trace, threads: int, listener: Listener | None) -> Posterior:
        given, (axis, when) = joined(members, trace), _reported(trace, at)
        # A lone part is the whole, which is not worth a copy.
        by_part = parts and (len(given["parts"]) > 0 or is_counted(given["noise"]))
        wanted = _wanted(tolerance, when, quantiles, jumps, derivatives, by_part, threads)
        result = _core.mmse(given, trace.axis.numbers, trace.values, wanted, listener)
        result.update(probabilities=wanted[2], wants_parts=parts)
        return Posterior(result, trace, axis, given)

    return _on_each(work, data, members, (times, errors, regressors), threads, progress)


def find_events(
    model: ModelLike,
    data: Data,
    noise: Term | None = None,
    *,
    times: ArrayLike | None = None,
    errors: ArrayLike | None = None,
    regressors: Regressors | None = None,
    least_probability: float = 0.8,
    least_size: float | str | None = None,
    least_prominence: float = 0.0,
    most: int | None = None,
    merge: bool = True,
    threads: int = 1,
    direction: Direction = "both",
) -> Events | Any:
    """List the jumps under a complete model. The other arguments are `denoise`'s."""
    require_order("find_events(model, data)", data)
    members = members_for(model, noise)
    listed = _listed(least_probability, least_size, least_prominence, most, merge, direction)

    def work(trace: Trace, threads: int, listener: Listener | None) -> Events:
        given = joined(members, trace)
        found = _core.find_events(given, trace.axis.numbers, trace.values, listed)
        return events_from(found, trace, _core.part_names(given))

    return _on_each(work, data, members, (times, errors, regressors), threads, None)


def check_model(
    model: ModelLike,
    data: Data,
    noise: Term | None = None,
    *,
    times: ArrayLike | None = None,
    errors: ArrayLike | None = None,
    regressors: Regressors | None = None,
    threads: int = 1,
) -> list[str] | Any:
    """Give the ways in which the data contradict a complete model; none if it suits them."""
    require_order("check_model(model, data)", data)
    members = members_for(model, noise)

    def work(trace: Trace, threads: int, listener: Listener | None) -> list[str]:
        return _core.check_model(joined(members, trace), trace.axis.numbers, trace.values)

    return _on_each(work, data, members, (times, errors, regressors), threads, None)


def interpolate(
    model: ModelLike,
    data: Data,
    *,
    times: ArrayLike | None = None,
    at: ArrayLike | None = None,
    quantiles: Sequence[float] = BAND,
    jumps: bool = True,
    derivatives: bool = False,
    tolerance: float = 1e-4,
    threads: int = 1,
    progress: Progress = False,
) -> Posterior | Any:
    """Give the posterior of one process between exact samples: where they are NaN, or `at`."""
    require_order("interpolate(model, data)", data)
    members = {**members_for(model, None), "noise": {"kind": "gaussian"}}

    def work(trace: Trace, threads: int, listener: Listener | None) -> Posterior:
        given, (axis, when) = joined(members, trace._replace(errors=None)), _reported(trace, at)
        wanted = _wanted(tolerance, when, quantiles, jumps, derivatives, False, threads)
        result = _core.interpolate(given, trace.axis.numbers, trace.values, wanted, listener)
        result.update(probabilities=wanted[2], wants_parts=True)
        return Posterior(result, trace, axis, given)

    if is_counted(members_for(model, None)["noise"]):
        raise ValueError(
            "interpolate takes exact samples of the signal, but the model is of counts"
        )
    return run(work, traces_of(data, times, members["time_unit"]), threads, progress)


def map(
    model: ModelLike,
    data: Data,
    noise: Term | None = None,
    *,
    times: ArrayLike | None = None,
    errors: ArrayLike | None = None,
    at: ArrayLike | None = None,
    threads: int = 1,
    progress: Progress = False,
) -> PointEstimate | Any:
    """Give the most probable signal, for one process in Gaussian noise.

    It refuses a law that can rest, under which the flat signal always wins.
    """
    require_order("map(model, data)", data)
    members = members_for(model, noise)

    def work(trace: Trace, threads: int, listener: Listener | None) -> PointEstimate:
        given, (axis, when) = joined(members, trace), _reported(trace, at)
        result = _core.map(given, trace.axis.numbers, trace.values, when, listener)
        return PointEstimate(result, trace, axis, given)

    return run(work, traces_of(data, times, members["time_unit"], errors), threads, progress)


def penalised(
    penalty: Penalty | Regulariser,
    data: Data,
    tuning: float | GaussianNoise | None = None,
    *,
    times: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    at: ArrayLike | None = None,
    threads: int = 1,
    progress: Progress = False,
) -> PointEstimate | Any:
    """Minimise Σ w (y − s)² + λ Σ Ψ(u). Libraries that halve the first sum have the weight λ/2.

    `tuning` is λ. If it is None or a `GaussianNoise`, λ is chosen by SURE or cross-validation.
    """
    require_order("penalised(penalty, data)", data)
    if not isinstance(tuning, numbers.Real | GaussianNoise | None):
        raise TypeError(f"the tuning is λ, a GaussianNoise or None; not {tuning!r:.60}")
    own = penalty if isinstance(penalty, Regulariser) else Regulariser(penalty)
    noise = tuning if isinstance(tuning, GaussianNoise) else GaussianNoise()
    choice = own._choice(None if isinstance(tuning, GaussianNoise) else tuning)
    poles = known_poles(own.whitening, "a Regulariser")
    members = {"poles": poles, "start": own.start, "level": own.level, "noise": {"sd": noise.sd}}

    def work(trace: Trace, threads: int, listener: Listener | None) -> PointEstimate:
        axis, when = _reported(trace, at)
        result = _core.penalised(
            members,
            trace.axis.numbers,
            trace.values,
            choice,
            trace.weights(weights),
            when,
            listener,
        )
        return PointEstimate(result, trace, axis, members)

    return run(work, traces_of(data, times, "", noise.errors), threads, progress)


def sample_paths(
    model: ModelLike,
    data: Data,
    noise: Term | None = None,
    *,
    count: int = 100,
    seed: int = 1,
    times: ArrayLike | None = None,
    errors: ArrayLike | None = None,
    regressors: Regressors | None = None,
    at: ArrayLike | None = None,
    threads: int = 1,
    progress: Progress = False,
) -> SamplePaths | Any:
    """Draw `count` signals from the posterior under a complete model."""
    require_order("sample_paths(model, data)", data)
    members, draws = members_for(model, noise), (whole("count", count), seed_of(seed))

    def work(trace: Trace, threads: int, listener: Listener | None) -> SamplePaths:
        given, (axis, when) = joined(members, trace), _reported(trace, at)
        result = _core.sample_paths(given, trace.axis.numbers, trace.values, *draws, when, listener)
        return SamplePaths(result, trace, axis, given)

    return _on_each(work, data, members, (times, errors, regressors), threads, progress)


def simulate(
    model: ModelLike, times: int | ArrayLike, noise: Term | None = None, seed: int = 1
) -> Simulation | Any:
    """Draw a signal and its noisy samples, at these times or at so many unit steps.

    A level that is None is 0. For a pandas index, the result's columns are Series. A `JointModel`
    gives `Traces` of them.
    """
    members = _members_or_joint(model, noise)
    if isinstance(times, numbers.Integral):
        if times < 1:
            raise ValueError(f"the number of samples must be at least 1, but is {times}")
        times = np.arange(int(times))
    unit = members.time_unit if isinstance(members, JointModel) else members["time_unit"]
    axis = axis_of(times, unit, hasattr(times, "inferred_type"))
    assert axis.numbers is not None
    if isinstance(members, JointModel):
        traces = [Trace(axis.numbers, axis, name) for name in members.channels]
        given = members_for_channels(members, traces)
        paths = _core.simulate_jointly(given, axis.numbers, seed_of(seed))
        drawn = [
            Simulation(path, trace._replace(values=path["value"]), axis, own)
            for path, trace, own in zip(paths, traces, given["channels"])
        ]
        return Traces(names_of(traces), drawn)
    given = joined({**members, "level": members["level"] or 0.0}, Trace(axis.numbers, axis))
    result = _core.simulate(given, axis.numbers, seed_of(seed))
    return Simulation(result, Trace(result["value"], axis), axis, given)
