"""Each estimator against a closed form, and what results can do."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import saltus as s

WANDER = s.Gaussian(0.7) + s.GaussianNoise(2.5)


def test_penalties_have_their_closed_forms():
    assert_allclose(s.penalised(s.TotalVariation(), [0, 10], 3).estimate, [1.5, 8.5])
    weighted = s.penalised(s.TotalVariation(), [0, 10], 3, weights=[3, 1])
    assert_allclose(weighted.estimate, [0.5, 8.5])
    assert (weighted.lambda_, weighted.status) == (3, "global")
    assert_allclose(s.penalised(s.Quadratic(), [0, 10], 2).estimate, [4, 6])
    gaps = np.linspace(0, 10, 100_001)
    best = gaps[np.argmin((10 - gaps) ** 2 / 2 + 6 * np.log1p((gaps / 2) ** 2))]
    assert_allclose(np.diff(s.penalised(s.Logarithmic(2), [0, 10], 6).estimate), best, atol=1e-3)


def test_an_automatic_lambda_removes_most_noise(steps):
    for tuning in (None, s.GaussianNoise(3)):
        assert np.std(s.penalised(s.TotalVariation(), steps, tuning).estimate[:58]) < 1


def test_map_of_a_gaussian_is_its_mean(steps):
    assert_allclose(s.map(WANDER, steps).estimate, s.mmse(WANDER, steps).mean, rtol=1e-10)


def test_paths_have_the_posteriors_moments(steps):
    posterior, drawn = s.mmse(WANDER, steps), s.sample_paths(WANDER, steps, count=2000, seed=4)
    assert drawn.exact
    assert_allclose(drawn.paths.mean(axis=1), posterior.mean, atol=0.1)
    assert_allclose(drawn.paths.std(axis=1), posterior.sd, rtol=0.08)
    assert_allclose(posterior.upper - posterior.mean, 1.959964 * posterior.sd, rtol=1e-6)


def test_a_simulation_has_its_laws_spread():
    index = pd.date_range("2000-01-01", periods=20_000, freq="4D")
    path = s.simulate(WANDER, index, seed=2)
    assert path.truth.index.equals(index)
    assert path.truth.diff().std() == pytest.approx(0.7 * 2, rel=0.02)
    assert (path.value - path.truth).std() == pytest.approx(2.5, rel=0.02)


def test_splines_take_dates_and_give_derivatives():
    index = pd.date_range("2020-01-01", periods=5, freq="2D")
    line = s.smoothing_spline(s.Derivative(2), pd.Series([1, 4, 7, 10, 13], index), 5)
    assert line(pd.Timestamp("2020-01-02")) == pytest.approx(2.5)
    assert_allclose(line(index, derivative=1)[index], 1.5)


def test_the_filter_is_the_batch_on_the_data_so_far(steps):
    model = s.CompoundPoisson(0.01, s.GaussianJumps(30)) + s.GaussianNoise(3)
    live = s.Filter(s.Model(model, time_unit="days"), lag=2)
    dates = pd.date_range("2020-01-01", periods=63)
    seen = [live.push(date, value) for date, value in zip(dates, steps)]
    with pytest.raises(ValueError, match="before"):
        live.push(dates[0], 1.0)
    last = [seen[-1], *live.flush()]
    batch = s.mmse(model, steps[:63])
    assert seen[:2] == [None, None] and [sample.time for sample in last] == list(dates[60:])
    assert_allclose([sample.mean for sample in last], batch.mean[60:], atol=2e-3)
    assert last[0].jump == pytest.approx(batch.jump[60], abs=1e-3)
    plain = s.Filter(WANDER)
    assert [plain.push(value).time for value in (1, None, 3.0)] == [0, 1, 2]


def test_results_show_tabulate_plot_and_pickle(nile):
    denoised = s.denoise(nile)
    assert "step of -243" in repr(denoised) and "1899" in repr(denoised.events)
    assert list(denoised.to_frame()) == ["value", "mean", "sd", "lower", "upper", "jump"]
    assert denoised.fit.candidates and not denoised.accuracy.exact
    for result, name in [
        (denoised, "mean"),
        (s.mmse(denoised.model, nile, at=[1900.5, 1880]), "mean"),
        (s.penalised(s.TotalVariation(), nile, 2000), "estimate"),
        (s.simulate(denoised.model, 50), "truth"),
        (s.sample_paths(denoised.model, nile, count=1), "path1"),
    ]:
        frame = result.to_frame()
        assert pickle.loads(pickle.dumps(result)).to_frame().equals(frame)
        assert repr(result).startswith(f"{type(result).__name__}: {len(frame)} rows")
        _, ax = plt.subplots()
        assert result.plot(ax) is ax
        assert_array_equal(ax.lines[1].get_ydata(), frame[name].sort_index())


def test_a_shock_has_an_end_and_still_unpacks_as_nine_fields():
    values = np.random.default_rng(5).normal(size=300)
    values[120:124] += 12
    dates = pd.date_range("2025-03-01", periods=300, freq="h")
    events = pickle.loads(pickle.dumps(s.denoise(pd.Series(values, dates)).events))
    ((time, *rest),) = events
    assert (time, events[0].end, events[0].end_row, len(rest)) == (dates[120], dates[124], 124, 8)
    assert list(events.to_frame()["end"]) == [dates[124]] and "until" in repr(events)


def test_the_librarys_warnings_go_through_warnings(steps):
    with pytest.warns(s.SaltusWarning, match="model check") as caught:
        result = s.denoise(steps, s.Gaussian(1e-3) + s.GaussianNoise(0.1))
    assert [str(warning.message) for warning in caught] == result.warnings
    assert caught[0].filename == __file__
