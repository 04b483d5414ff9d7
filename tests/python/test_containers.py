"""xarray, polars and Arrow give what pandas and NumPy do."""

import datetime
import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import saltus

KNOWN = saltus.Gaussian(0.7) + saltus.GaussianNoise(1.5)
VALUES = np.array([3.0, 5, 2, 19, 16, 18])
DAYS = np.datetime64("2024-02-27") + np.array([0, 1, 3, 40, 41, 45]).astype("m8[D]")
ERRORS = np.array([0.2, 1, 2, 1, 3, 9])
RIGHT = saltus.mmse(KNOWN, VALUES, times=DAYS).mean


@pytest.mark.parametrize(
    "convert",
    [
        lambda when: pd.Series(when).astype(pd.ArrowDtype(pa.timestamp("us", str(when.tz)))),
        lambda when: pl.from_pandas(pd.Series(when)),
        lambda when: pa.chunked_array([pa.array(when)]),
        lambda when: [datetime.datetime.fromisoformat(one.isoformat()) for one in when],
    ],
)
@pytest.mark.filterwarnings("ignore:the fit ran to a boundary")
def test_a_season_follows_the_local_clock(convert):
    when = pd.date_range("2023-03-05", periods=24 * 14, freq="h", tz="America/Denver")
    values = 6.0 * (when.hour >= 13) + np.random.default_rng(3).normal(0, 0.2, len(when))
    model = saltus.CompoundPoisson() + saltus.season(datetime.timedelta(days=1))
    result = saltus.denoise(values, model, times=convert(when))
    assert not result.events
    assert_allclose(result.mean, saltus.denoise(values, model, times=when).mean, atol=1e-6)


def test_a_time_coordinate_may_be_any_and_have_a_zone():
    beside = xr.DataArray(VALUES, {"when": ("row", DAYS)}, "row")
    zoned = pd.Series(VALUES, pd.DatetimeIndex(DAYS, tz="UTC", name="time")).to_xarray()
    for data in (beside, zoned):
        assert_allclose(saltus.mmse(KNOWN, data).mean, RIGHT)


def test_an_xarray_keeps_its_names_and_its_errors_follow_its_coordinates():
    data = xr.DataArray([VALUES, -VALUES], {"site": ["n", "s"], "time": DAYS}, ("site", "time"))
    errors = data.copy(data=[ERRORS, 2 * ERRORS])[::-1, ::-1].T
    results = saltus.mmse(saltus.Gaussian(0.7), data, errors=errors)
    right = saltus.mmse(saltus.Gaussian(0.7), -VALUES, times=DAYS, errors=2 * ERRORS)
    assert results.names == ["n", "s"]
    assert results[1] is results["s"]
    assert_allclose(results["s"].mean, right.mean)


@pytest.mark.parametrize("table", [pl.DataFrame, pa.table])
def test_a_table_keeps_its_names_and_its_nulls(table):
    data = table({"a": VALUES, "b": [1, None, 4, 2, 8, 5]})
    results = saltus.mmse(saltus.Gaussian(0.7), data, errors=table({"b": ERRORS, "a": 1 / ERRORS}))
    right = saltus.mmse(saltus.Gaussian(0.7), [1, np.nan, 4, 2, 8, 5], errors=ERRORS)
    assert_allclose(results["b"].mean, right.mean)
    with pytest.raises(TypeError, match="'day'"):
        saltus.mmse(KNOWN, table({"day": DAYS, "y": VALUES}))


def test_a_list_keeps_masks_and_nanoseconds():
    masked = np.ma.masked_greater([[1.0, 4], [1e9, 2], [3, 1]], 100)
    assert_allclose(saltus.mmse(KNOWN, list(masked)).mean, saltus.mmse(KNOWN, masked).mean)
    when = pd.DatetimeIndex(np.datetime64("2024-01-01", "ns") + np.array([0, 7, 90, 95, 300, 999]))
    fast = saltus.Gaussian(2e4) + saltus.GaussianNoise(1.5)
    listed = saltus.mmse(fast, VALUES, times=list(when))
    assert_allclose(listed.mean, saltus.mmse(fast, VALUES, times=when).mean)


def test_a_bound_in_a_file_is_clipping():
    recording = saltus.read(io.StringIO("y\n3\n<2\n<2\n<2\n4\n"))
    assert saltus.mmse(KNOWN, recording).mean[2] < saltus.mmse(KNOWN, [3, 2, 2, 2, 4]).mean[2] - 0.3
