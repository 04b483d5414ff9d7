"""What a notebook does with pandas, pickles and plots."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import saltus as s

STEPS = s.CompoundPoisson(0.01, s.GaussianJumps(30)) + s.GaussianNoise(3)
WANDER = s.Gaussian(1) + s.GaussianNoise(3)


def dated(values, freq, **options):
    return pd.Series(values, pd.date_range("2021-01-01", periods=len(values), freq=freq, **options))


def test_a_model_with_a_unit_warns_of_data_with_no_times(steps):
    hourly = s.mmse(WANDER, dated(steps, "h"))
    with pytest.warns(s.SaltusWarning, match="one second apart"):
        s.mmse(hourly.model, steps)
    with pytest.warns(s.SaltusWarning, match="one second apart"):
        s.Filter(hourly.model).push(1.0)
    assert_allclose(s.mmse(hourly.model, steps, times=3600 * np.arange(200)).mean, hourly.mean)


def test_an_index_left_over_from_a_sort_warns(steps):
    table = pd.DataFrame({"date": dated(steps, "D").index[::-1], "y": steps[::-1]})
    with pytest.warns(s.SaltusWarning, match="do not increase"):
        s.mmse(STEPS, table.sort_values("date")["y"])


def test_errors_are_matched_by_name(steps):
    table = pd.DataFrame({"a": steps, "b": steps})
    errors = pd.DataFrame({"b": 9.0, "a": 1.0}, table.index)
    result = s.mmse(s.Gaussian(1), table, errors=errors)
    assert_allclose(result["a"].sd, s.mmse(s.Gaussian(1), steps, errors=1.0).sd)
    assert_allclose(result["b"].sd, s.mmse(s.Gaussian(1), steps, s.GaussianNoise(9)).sd)
    with pytest.raises(ValueError, match="no column 'b'"):
        s.mmse(s.Gaussian(1), table, errors=errors.rename(columns={"b": "c"}))


def test_a_series_in_a_model_is_aligned(steps):
    load = dated(np.random.default_rng(1).uniform(1, 9, 200), "D").rename("load")
    data = steps + 5 * load
    given = s.mmse(STEPS, data, regressors=load).coefficients["load"]
    assert given[0] == pytest.approx(5, abs=0.3)
    assert s.mmse(STEPS + s.regressor(load[::-1]), data).coefficients["load"] == given
    with pytest.raises(ValueError, match="index of the regressor"):
        s.mmse(STEPS + s.regressor(load.shift(1, "D")), data)
    turned = s.mmse(s.Gaussian(1), data, s.GaussianNoise(load[::-1]))
    assert_allclose(turned.sd, s.mmse(s.Gaussian(1), data, errors=load).sd)


@pytest.mark.parametrize(
    "index",
    [pd.date_range("2021", periods=200, freq=f) for f in ("D", "B", "h", "5min", "W", "ME")]
    + [
        pd.date_range("2021", periods=200, freq="min", tz="Europe/Rome"),
        pd.period_range("2021", periods=200, freq="Q"),
        pd.timedelta_range(0, periods=200, freq="min"),
    ],
)
def test_a_result_lies_on_what_pandas_drew(steps, index):
    series = pd.Series(steps, index)
    ax = s.mmse(STEPS, series).plot(series.plot())
    ax.figure.canvas.draw()
    assert_allclose(ax.lines[1].get_xydata(), ax.lines[0].get_xydata(), rtol=1e-12)


def test_quarters_count_in_months(steps):
    result = s.mmse(WANDER, pd.Series(steps, pd.period_range("1970", periods=200, freq="Q")))
    assert result.model.time_unit == "months"
    assert_allclose(result.mean, s.mmse(WANDER, steps, times=3 * np.arange(200)).mean)


def test_periods(steps):
    weekly = dated(steps, "W")
    with pytest.warns(s.SaltusWarning, match="give 365.26"):
        s.mmse(WANDER + s.cycle(52.18), weekly)
    numpy = s.mmse(WANDER + s.cycle(np.timedelta64(8766, "h")), weekly)
    assert_allclose(numpy.mean, s.mmse(WANDER + s.cycle(365.25), weekly).mean)


def test_a_recording_keeps_its_nanoseconds():
    rows = "".join(f"2021-03-04 23:00:00.{k:07},{k % 3}\n" for k in range(20))
    times = s.read(io.StringIO("time,y\n" + rows)).times
    assert_array_equal(times, np.datetime64("2021-03-04T23", "ns") + 100 * np.arange(20))


def test_several_columns_give_the_time():
    rows = "".join(f"2021-03-04,{k},10:{k:02}:00\n" for k in range(20))
    times = s.read(io.StringIO("Date,y,Time\n" + rows), time=["Date", "Time"]).times
    assert_array_equal(times, np.datetime64("2021-03-04T10:00") + np.arange(20))


def test_a_time_coordinate_gives_the_times(steps):
    series = dated(steps, "h")

    class DataArray:
        dims, coords, ndim = ("place", "time"), {"time": series.index.to_numpy()}, 2

        def __array__(self, dtype=None, copy=None):
            return np.array([steps, -steps])

    assert_allclose(s.mmse(WANDER, DataArray())[0].mean, s.mmse(WANDER, series).mean)


def test_events_and_checks_under_a_given_model(steps):
    series = dated(steps, "D")
    events = s.find_events(STEPS, series)
    assert [event.time for event in events] == list(series.index[[60, 140]])
    assert_allclose([event.size for event in events], [40, -25], atol=2)
    assert len(s.find_events(STEPS, steps, least_size=30)) == 1
    assert s.check_model(STEPS, steps) == []
    assert s.check_model(s.Gaussian(0.01) + s.GaussianNoise(1), steps)


def test_a_spline_pickles(steps):
    spline = s.smoothing_spline(s.Derivative(2), steps, 50)
    steps[:] = 0
    assert pickle.loads(pickle.dumps(spline))(60.5, 1) == spline(60.5, 1)


def test_a_pickled_filter_goes_on(steps):
    live = s.Filter(STEPS, lag=3, history=100)
    for row, value in enumerate(steps[:59]):
        live.push(pd.NA if row == 5 else value)
        if row == 57:
            live.flush()
    loaded = pickle.loads(pickle.dumps(live))
    assert [loaded.push(v) for v in steps[59:]] == [live.push(v) for v in steps[59:]]
    with pytest.raises(TypeError, match="history=100"):
        pickle.dumps(live)


def test_traces_map_names_and_survive_an_empty_column(steps):
    table = pd.DataFrame({"none": np.nan, "a": steps})
    with pytest.warns(s.SaltusWarning, match="'none' has no values"):
        traces = s.denoise(table)
        fits = s.fit(s.Gaussian(), table)
        splines = s.smoothing_spline(s.Derivative(2), table, 5)
        points = s.penalised(s.TotalVariation(), table)
    assert dict(traces) == dict(zip(["none", "a"], traces))
    assert "a" in traces and "b" not in traces and traces.get("b") is None
    assert traces.mean["none"].isna().all() and points.estimate["none"].isna().all()
    assert traces.breakpoints() == {"none": [200], "a": [60, 140, 200]}
    assert np.isnan(fits["none"].bic) and np.isnan(splines["none"](1.0))
    assert len(traces.to_frame()) == 400 and len(traces.plot()) == 2
    assert "no values" in repr(traces) and "nothing" in repr(fits)


def test_swapped_arguments_are_named(steps):
    with pytest.raises(TypeError, match=r"call denoise\(data, model\)"):
        s.denoise(STEPS, steps)
    for call in (s.mmse, s.fit, s.map, s.sample_paths, s.find_events, s.check_model):
        with pytest.raises(TypeError, match=rf"call {call.__name__}\(model, data\)"):
            call(steps, s.Model(STEPS))
    with pytest.raises(TypeError, match=r"call penalised\(penalty, data\)"):
        s.penalised(steps, s.TotalVariation())
