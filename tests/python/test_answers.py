"""Other changes, segments, forecasts and interventions."""

import pickle

import numpy as np
import pandas as pd
import pytest

import saltus


def test_segments_and_forecasts_are_the_commands(steps, command, tmp_path):
    series = pd.Series(steps, pd.date_range("2024-01-01", periods=200, freq="B"), name="value")
    series.rename_axis("time").to_csv(tmp_path / "d.csv")
    table = command("denoise", "d.csv", "--forecast", 6, "--segments", "s.csv").tail(6)
    result = saltus.denoise(series)
    own, listed = result.segments.to_frame(), pd.read_csv(tmp_path / "s.csv")
    assert list(own.start) == list(series.index[[0, 60, 140]]) and set(own.per) == {"month"}
    np.testing.assert_allclose(own.level, listed.level, rtol=1e-5)
    ahead = pickle.loads(pickle.dumps(result)).forecast(6)
    assert list(ahead.times) == list(pd.date_range(series.index[-1], periods=7, freq="B")[1:])
    assert list(ahead.times) == list(pd.to_datetime(table.time))
    np.testing.assert_allclose(ahead.to_frame(), table[ahead.to_frame().columns], rtol=1e-3)
    assert ahead.plot().get_legend_handles_labels()[1] == ["data", "95 % band", "forecast"]


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2019Q1", periods=42, freq="Q"),
        pd.period_range("1980", periods=42, freq="Y"),
        pd.date_range("2020-01-31", periods=42, freq="ME"),
        pd.date_range("2024-02-21", periods=42, freq="D", tz="Europe/Rome"),
        pd.timedelta_range(0, periods=42, freq="250ms"),
        pd.Index(range(1900, 1984, 2)),
        pd.RangeIndex(42),
    ],
)
def test_a_forecast_continues_the_index(steps, index):
    model = saltus.Gaussian(1e-4) + saltus.GaussianNoise(3)
    ahead = saltus.mmse(model, pd.Series(steps[:39], index[:39])).forecast(3)
    assert list(ahead.forecast.index) == list(index[39:])
    assert (ahead.lower < ahead.forecast).all() and (ahead.forecast < ahead.upper).all()


def test_an_intervention_on_dates(steps):
    index = pd.date_range("2024-05-01", periods=120, freq="h", tz="Europe/Rome")
    result = saltus.denoise(pd.Series(steps[:120], index), intervention="2024-05-03 12:00")
    (effect,) = result.effects
    assert effect.time == index[60] and abs(effect.level - 40) < 3 * effect.level_sd
    assert result.counterfactual.lower.iloc[-1] < 500 < result.counterfactual.upper.iloc[-1]
    assert [one.samples for one in result.segments] == [60, 60]
    assert saltus.Model.from_json(result.model.to_json()) == result.model
    assert "without the intervention" in result.plot().get_legend_handles_labels()[1]
    with pytest.raises(ValueError, match="outside the data"):
        saltus.denoise(steps, intervention=500)


def test_successes_in_trials():
    rng = np.random.default_rng(8)
    trials = rng.integers(100, 300, 100)
    passed = rng.binomial(trials, np.repeat([0.3, 0.45], 50))
    result = saltus.denoise(passed, noise=saltus.Binary(trials))
    assert [event.time for event in result.events] == [50]
    assert result.events[0].percent == pytest.approx(50, abs=8)
    assert result.model.noise == saltus.Binary(trials)
    assert result.plot().get_ylim()[1] < 1
    with pytest.raises(ValueError, match="more successes than trials"):
        saltus.denoise(passed, noise=saltus.Binary(trials // 10))


def test_changes_and_a_least_size_in_per_cent(steps):
    rng = np.random.default_rng(9)
    load = rng.standard_normal(200)
    values = np.repeat([2, 6], 100) * load + rng.standard_normal(200)
    result = saltus.denoise(values, regressors={"load": load}, changes=["coefficient"])
    assert [(event.kind, event.part) for event in result.events] == [("coefficient", "load")]
    again = saltus.mmse(result.model.signal + result.model.noise, values)
    np.testing.assert_allclose(again.mean, result.mean, atol=0.2)
    assert [event.time for event in saltus.denoise(steps, least_size="6 %").events] == [60]
    with pytest.raises(ValueError, match="'mood'"):
        saltus.denoise(steps, changes="mood")
