"""What may be passed as data, and how it comes back."""

import datetime
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import saltus

WANDER = saltus.Gaussian(0.7) + saltus.GaussianNoise(2.5)
STEPS = saltus.CompoundPoisson(0.01, saltus.GaussianJumps(30)) + saltus.GaussianNoise(3)
VALUES = [3, 1, 4, 1, 5, 9, 2, 6]


def dense_mean(times, values):
    """Brownian motion from a flat start: a tridiagonal precision."""
    values = np.array(values, dtype=float)
    differences = np.diff(np.eye(len(values)), axis=0)
    prior = differences.T @ np.diag(1 / (0.7**2 * np.diff(times))) @ differences
    weights = ~np.isnan(values) / 2.5**2
    return np.linalg.solve(prior + np.diag(weights), weights * np.nan_to_num(values))


def read_only(array):
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "data",
    [
        VALUES,
        tuple(VALUES),
        *(np.array(VALUES, kind) for kind in ("u1", "i2", "i8", "f2", "f4", ">f8", "g", "O")),
        np.repeat(np.array(VALUES, float), 3)[::3],
        np.array(VALUES[::-1], float)[::-1],
        read_only(np.array(VALUES, float)),
        np.frombuffer(b"x" + np.array(VALUES, float).tobytes(), offset=1),
        np.ma.array(VALUES),
        pd.Series(VALUES, dtype="Int32"),
    ],
)
def test_any_real_numbers_serve(data):
    assert_allclose(saltus.mmse(WANDER, data).mean, dense_mean(range(8), VALUES), rtol=1e-12)


@pytest.mark.parametrize(
    "data",
    [
        [3, np.nan, 4, 1],
        [3, None, 4, 1],
        np.ma.masked_equal([3, -999, 4, 1], -999),
        np.ma.masked_invalid([3, np.inf, 4, 1]),
        pd.Series([3, pd.NA, 4, 1], dtype="Float64"),
        pd.Series([3, pd.NA, 4, 1], dtype=object),
    ],
)
def test_what_is_masked_is_missing(data):
    expected = dense_mean(range(4), [3, np.nan, 4, 1])
    assert_allclose(saltus.mmse(WANDER, data).mean, expected, rtol=1e-12)


def test_doubles_are_copied_neither_in_nor_out():
    series = pd.Series(np.random.default_rng(1).standard_normal(200_000))
    tracemalloc.start()  # which sees NumPy's allocations, and not the library's
    for data in (series, series.to_numpy()):
        result = saltus.mmse(WANDER, data)
        assert len(result.mean) == len(result.lower) == len(series)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < len(series)


OFFSETS = np.array([0, 1, 2, 5, 6, 20, 21, 30])
DAYS = pd.Timestamp("2021-03-20") + pd.to_timedelta(OFFSETS, "D")


@pytest.mark.parametrize(
    ("index", "times", "unit"),
    [
        (pd.Index(OFFSETS / 4), OFFSETS / 4, ""),
        (pd.RangeIndex(10, 34, 3), np.arange(8) * 3, ""),
        (pd.Index(OFFSETS + 1_700_000_000_000_000_001), OFFSETS, ""),
        (pd.Index(list("abcdefgh")), np.arange(8), ""),
        (pd.MultiIndex.from_product([[1, 2], list("abcd")]), np.arange(8), ""),
        (DAYS, OFFSETS, "days"),
        (DAYS.as_unit("s"), OFFSETS, "days"),
        (pd.Index(DAYS.date), OFFSETS, "days"),
        (DAYS.to_period("D"), OFFSETS, "days"),
        (pd.period_range("2020-11", periods=8, freq="M"), np.arange(8), "months"),
        (pd.to_timedelta(OFFSETS * 250, "ms"), OFFSETS / 4, "seconds"),
        (
            pd.date_range("2021-10-31 00:59:57Z", periods=8, freq="s").tz_convert("Europe/Rome"),
            np.arange(8),
            "seconds",
        ),
    ],
)
def test_any_index_gives_the_times_and_comes_back(index, times, unit):
    result = saltus.mmse(WANDER, pd.Series(VALUES, index))
    assert_allclose(result.mean, dense_mean(times, VALUES), rtol=1e-9)
    assert result.lower.index.equals(index) and result.to_frame().index.equals(index)
    assert result.model.time_unit == unit
    assert len(result.plot().lines) == 2


def test_a_models_unit_of_time_holds():
    model = saltus.Model(WANDER, time_unit="days")
    times = [datetime.datetime(2020, 1, 1) + datetime.timedelta(hours=6 * k) for k in range(8)]
    expected = dense_mean(np.arange(8) / 4, VALUES)
    assert_allclose(saltus.mmse(model, VALUES, times=times).mean, expected, rtol=1e-9)


def test_events_have_the_datas_own_times_in_any_order(steps):
    index = pd.date_range("2022-03-24", periods=200, freq="h", tz="Europe/Rome")
    series = pd.Series(steps, index)
    result = saltus.denoise(series)
    assert [event.time for event in result.events] == [index[60], index[140]]
    assert result.events.to_frame()["time"].dt.tz == index.tz
    assert_allclose([event.size for event in result.events], [40, -25], atol=2)
    assert result.breakpoints() == [60, 140, 200]
    assert saltus.denoise(series[::-1], result.model).breakpoints() == [60, 140, 200]
    assert saltus.denoise(series[:190][::-1], result.model).breakpoints() == [50, 130, 190]
    shuffled = saltus.denoise(series.sample(frac=1, random_state=1), result.model)
    assert [event.time for event in shuffled.events] == [index[60], index[140]]
    with pytest.raises(ValueError, match="not in order"):
        shuffled.breakpoints()


def test_other_times_are_on_the_datas_clock():
    series = pd.Series(VALUES, DAYS)
    noon = DAYS[:1] + pd.Timedelta(hours=12)
    result = saltus.interpolate(saltus.Gaussian(2), series, at=noon)
    assert_allclose([result.mean[noon[0]], result.sd[noon[0]]], [2, 1])
    with pytest.raises(TypeError, match="dates"):
        saltus.mmse(WANDER, series, at=[1.5])
    with pytest.raises(TypeError, match="time zone"):
        saltus.mmse(WANDER, series, at=noon.tz_localize("UTC"))


@pytest.mark.parametrize("threads", [1, 2])
def test_each_column_is_a_trace(steps, threads):
    frame = pd.DataFrame({"rising": steps, "falling": -steps[::-1]}, np.arange(200) * 0.5)
    results = saltus.denoise(frame, STEPS, threads=threads)
    assert results.names == ["rising", "falling"]
    assert results.mean["falling"].equals(saltus.denoise(frame["falling"], STEPS).mean)
    assert [event.time for event in results.events["rising"]] == [30, 70]
    assert results.breakpoints()["falling"] == [60, 140, 200]
    assert results.to_frame().loc["rising"].equals(results["rising"].to_frame())
    assert len(results.plot()) == 2 and "['falling'] Denoised" in repr(results)
    nested = saltus.mmse(STEPS, pd.concat({"site": frame}, axis=1))
    assert len(nested.to_frame().sort_index().loc["site", "rising"]) == 200
    plain = saltus.mmse(STEPS, frame.to_numpy(), times=frame.index.to_numpy())
    assert_array_equal(plain.sd, results.sd)


@pytest.mark.parametrize(
    ("data", "options", "error", "words"),
    [
        (["1", "2"], {}, TypeError, "text"),
        ("flow.csv", {}, TypeError, "saltus.read"),
        ([1j, 2], {}, TypeError, "complex"),
        ({"a": 1}, {}, TypeError, "dict"),
        (DAYS, {}, TypeError, "datetime64"),
        (pd.DataFrame({"a": [1.0], "b": ["x"]}), {}, TypeError, "'b'"),
        ([], {}, ValueError, "no values"),
        (np.zeros(0), {}, ValueError, "no "),
        (3.0, {}, ValueError, "shape"),
        (np.zeros((2, 2, 2)), {}, ValueError, "shape"),
        ([1, np.inf], {}, ValueError, r"\[1\]"),
        ([[1, 2], [3, np.inf]], {}, ValueError, "column 1"),
        ([1, 2], {"times": [1, 2, 3]}, ValueError, "3 times but 2 values"),
        ([1, 2], {"times": pd.to_datetime(["2020", None])}, ValueError, "missing"),
        ([1, 2], {"tolerance": 5}, ValueError, "tolerance"),
        ([1, 2], {"tolerance": "1e-3"}, TypeError, "tolerance must be a real number"),
        ([1, 2], {"threads": 1.5}, TypeError, "threads must be a whole number"),
        ([1, 2], {"quantiles": ["low"]}, TypeError, "a quantile must be"),
        ([1, 2], {"times": ["2020-01-01", "2020-01-02"]}, TypeError, "to_datetime"),
        ([1, 2], {"errors": [1, -1]}, ValueError, "-1"),
        (pd.Series([1, 2]), {"errors": pd.Series([1, 2], [1, 0])}, ValueError, "index"),
    ],
)
def test_bad_data_are_refused_by_cause(data, options, error, words):
    with pytest.raises(error, match=words):
        saltus.mmse(WANDER, data, **options)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (pd.Series(VALUES, DAYS.astype(str)), "to_datetime"),
        (pd.concat([pd.Series(VALUES)] * 2), "falls back"),
        (np.ones((2, 20)), "transpose"),
    ],
)
def test_data_that_may_be_misread_get_a_warning(data, words):
    with pytest.warns(saltus.SaltusWarning, match=words) as caught:
        saltus.mmse(WANDER, data)
    assert caught[0].filename == __file__


def test_options_may_be_numpys_own():
    options = {"jumps": np.True_, "parts": 0, "threads": np.int8(1), "quantiles": np.float32(0.5)}
    result = saltus.mmse(WANDER, VALUES, **options)
    assert_allclose(result.quantiles[0.5], dense_mean(range(8), VALUES), rtol=1e-12)


def test_a_period_in_the_wrong_unit_gets_a_warning(steps):
    hourly = pd.Series(steps, pd.date_range("2022-01-01", periods=200, freq="h"))
    with pytest.warns(saltus.SaltusWarning, match="counted in seconds"):
        assert "time is in seconds" in repr(saltus.mmse(WANDER + saltus.cycle(7), hourly))
