"""Values add up to models, which fit, pickle, save and load."""

import datetime
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import make_smoothing_spline

import saltus as s

STEPS = s.CompoundPoisson(0.02, s.GaussianJumps(3))
WHITE = s.GaussianNoise(0.5)
MODELS = [
    s.Stable(1.3, 0.2) + s.StudentNoise(0.5, 4),
    s.Cauchy(0.1) + s.ContaminatedNoise(0.5, 0.02, 8),
    s.Laplace(0.3, 2) + s.GaussianNoise(0.5, variation="noise"),
    s.Process(s.VarianceGamma(0.4, 1), s.Poles(-0.1 + 1j, -0.1 - 1j), level=7) + WHITE,
    s.Gaussian(0.1) + s.CompoundPoisson(0.02, s.LaplaceJumps(2)) + WHITE,
    s.Mirrored(s.CompoundPoisson(0.05, s.ExponentialJumps(2)))
    + s.Digitised(WHITE, s.Converter(1, -50, 50)),
    s.CompoundPoisson(0.02, s.SizedJumps(4, 0.5)) + s.CorrelatedNoise(s.Poles(-0.3), 1) + WHITE,
    STEPS + s.drift(0.1) + s.cycle(12, 2) + s.Fluctuation(s.Poles(-0.05), 2) + WHITE,
    STEPS + s.Process(STEPS, s.Poles(-0.2)) + s.Process(s.Gaussian(1e-4), s.Derivative(3)) + WHITE,
    s.Gaussian(0.05) + s.Counts(),
    STEPS + s.Season(4, [1, -2, 0, 1], [0.1] * 4) + s.ModalNoise(0.5, [s.Mode(0.3, 8, 2)]),
    STEPS + s.LowPass(s.bessel(4, 0.1), 1) + s.Transcribed(WHITE, held=True, wrap=360),
    s.Gaussian(0.05) + s.Response(s.Poles(-0.3)) + s.Multiplying(WHITE),
]


@pytest.mark.parametrize("terms", MODELS, ids=range(len(MODELS)))
def test_a_model_survives_every_round_trip(terms, tmp_path, command):
    model = s.Model(terms)
    model.save(tmp_path / "model.json")
    values = s.simulate(model, 60, seed=3).value
    expected = s.mmse(model, values).mean
    for copy in (
        pickle.loads(pickle.dumps(model)),
        s.Model.load(tmp_path / "model.json"),
        s.Model(model.signal, model.noise),
        s.Model(eval(repr(terms), vars(s))),
    ):
        assert copy.signal.parts[0].law == model.process.law
        assert_array_equal(s.mmse(copy, values).mean, expected)
    np.save(tmp_path / "values.npy", values)
    table = command("denoise", "values.npy", "--model", "model.json")
    assert_allclose(table["estimate"], expected, rtol=1e-9, atol=1e-9)


def test_stored_models_of_each_format_open(root, nile):
    files = sorted((root / "tests/released/models").glob("*.json"))
    assert {file.name[0] for file in files} == {"1", "2", "3"}
    for file in files:
        stored = pd.read_csv(file.with_suffix(".csv"), index_col=0)
        mean = s.mmse(s.Model.load(file), nile).mean
        allowance = {"2-kinks": 0.16, "2-rising": 0.06}.get(file.stem, 0.05)  # see their README
        assert_allclose(mean[stored.index], stored["estimate"], atol=allowance)


def test_a_sum_of_gaussian_parts_is_dense_algebra():
    random = np.random.default_rng(2)
    times, load = np.sort(random.uniform(0, 40, 30)), random.standard_normal(30)
    errors, values = random.uniform(0.5, 2, 30), 5 * random.standard_normal(30)
    lags = np.abs(times[:, None] - times)
    signal = 0.3**2 * np.minimum(times[:, None], times) + 1.5**2 / 0.4 * np.exp(-0.2 * lags)
    whole = signal + 0.8**2 * np.exp(-2 * lags) + np.diag((2 * errors) ** 2)
    angle = 2 * np.pi * times / 7
    design = np.column_stack([np.ones(30), times, load, np.cos(angle), np.sin(angle)])
    information = design.T @ np.linalg.solve(whole, design)
    best = np.linalg.solve(information, design.T @ np.linalg.solve(whole, values))
    expected = design @ best + signal @ np.linalg.solve(whole, values - design @ best)

    model = s.Process(s.Gaussian(0.3)) + s.Process(s.Gaussian(1.5), s.Poles(-0.2))
    model += s.drift() + s.cycle(7) + s.regressor(pd.Series(load, name="load"))
    noise = s.GaussianNoise(2, errors=errors) + s.CorrelatedNoise(s.Poles(-2), 0.8)
    result = s.mmse(model, s.Observations(times, values), noise)
    assert_allclose(result.mean, expected, atol=1e-7)
    assert_allclose(sum(result.parts.values()), expected, atol=1e-7)
    assert list(result.parts) == ["wander", "fluctuation", "drift", "cycle", "load"]
    sd = np.sqrt(np.linalg.inv(information)[2, 2])
    assert_allclose(result.coefficients["load"], (best[2], sd), atol=1e-7)


def test_an_operator_adds_to_the_law_beside_it():
    wiener, decay, bend = s.Gaussian(1.5), s.Poles(-0.2), s.Derivative(2)
    for terms in (wiener + decay + WHITE, WHITE + decay + wiener, wiener + (decay + WHITE)):
        assert s.Model(terms) == s.Model(s.Process(wiener, decay), WHITE)
    assert s.Model(STEPS + decay + wiener) == s.Model(s.Process(STEPS, decay) + wiener)
    assert s.Model(STEPS + wiener + bend) == s.Model(s.Process(s.Sum(wiener, STEPS), bend))
    assert s.Model(STEPS + (wiener + bend)) == s.Model(STEPS + s.Process(wiener, bend))
    both = s.Model(s.Process(STEPS, decay) + s.Process(wiener, bend))
    assert s.Model(STEPS + decay + wiener + bend) == s.Model(decay + STEPS + bend + wiener) == both
    # For a Gaussian law under D², the posterior mean is the cubic spline with λ = (noise / sigma)².
    times, values = np.array([0, 0.7, 3, 3.4, 9]), np.array([2, 5, 1, -3, 4.0])
    spline = make_smoothing_spline(times, values, lam=(0.5 / 1.5) ** 2)
    assert_allclose(s.mmse(wiener + bend + WHITE, values, times=times).mean, spline(times))


def test_only_what_is_none_is_fitted(nile):
    fitted = s.fit(s.Gaussian(), nile)
    # Durbin and Koopman's variances for the local level model of the Nile.
    assert_allclose([fitted.process.law.sigma**2, fitted.noise.sd**2], [1469.1, 15099], rtol=1e-3)
    held = s.fit(s.CompoundPoisson(rate=0.03), nile, s.GaussianNoise(120))
    assert (held.fitted, held.process.law.rate, held.noise.sd) == (["sigma"], 0.03, 120)
    assert s.mmse(held, nile).log_likelihood == pytest.approx(held.log_likelihood, abs=1e-2)
    assert s.fit(s.Model(), nile).model == s.denoise(nile).model


def test_poles_and_periods_are_fitted():
    truth = s.Process(s.Gaussian(1), s.Poles(-0.2), level=10) + WHITE
    fitted = s.fit(s.Process(s.Gaussian(), s.Poles(order=1)), s.simulate(truth, 3000).value)
    assert fitted.process.whitening.poles[0] == pytest.approx(-0.2, rel=0.25)
    index = pd.date_range("2020-01-01", periods=400, freq="6h")
    wave = pd.Series(4 * np.sin(2 * np.pi * np.arange(400) / 28), index)
    series = wave + s.simulate(s.Gaussian(0.1) + WHITE, 400).value
    found = s.fit(s.Gaussian() + s.cycle(), series)
    assert found.signal.parts[1].period == pytest.approx(7 * 86400, rel=0.01)
    weekly = s.denoise(series, s.Gaussian() + s.cycle(datetime.timedelta(weeks=1)))
    assert weekly.model.time_unit == "days" and (weekly.parts["cycle"] - wave).std() < 0.2


def test_a_saved_model_asks_for_what_it_was_fitted_with(steps):
    errors, load = np.linspace(2.5, 3.5, 200), np.cos(np.arange(200))
    extras = {"errors": errors, "regressors": {"load": load}}
    result = s.denoise(steps + 9 * load, s.CompoundPoisson(), **extras)
    assert result.coefficients["load"][0] == pytest.approx(9, abs=1)
    loaded = s.Model.from_json(result.model.to_json())
    assert loaded.to_json() == result.model.to_json()
    for model, given in [(loaded, extras), (pickle.loads(pickle.dumps(result.model)), {})]:
        assert_allclose(s.mmse(model, steps + 9 * load, **given).mean, result.mean, rtol=1e-12)
    with pytest.raises(ValueError, match="give errors"):
        s.mmse(loaded, steps, regressors={"load": load})
    with pytest.raises(ValueError, match="regressor 'load'"):
        s.mmse(loaded, steps, errors=errors)
    with pytest.raises(ValueError, match="fitted without errors"):
        s.mmse(s.fit(s.CompoundPoisson(), steps), steps, errors=errors)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: s.mmse(s.Gaussian(), [1, 2]), ValueError, "lacks sigma, noise"),
        (lambda: s.interpolate(s.Cauchy(), [1, 2]), ValueError, "lacks scale"),
        (lambda: s.mmse(s.Cauchy(-1) + WHITE, [1, 2]), ValueError, "scale must be positive"),
        (lambda: s.mmse(s.Cauchy("1") + WHITE, [1, 2]), TypeError, "scale cannot be '1'"),
        (lambda: s.mmse([1, 2], STEPS), TypeError, "expected a model"),
        (lambda: s.mmse(s.Process(STEPS, s.Poles(1), level=0) + WHITE, [1]), ValueError, "pole"),
        (lambda: s.mmse(s.Process(STEPS, start="soon") + WHITE, [1]), ValueError, "soon"),
        (lambda: s.Model(s.Cauchy(1) + s.Stable(1.5, 1)), ValueError, "beside the main"),
        (lambda: s.Model(STEPS + WHITE + WHITE), ValueError, "one independent noise"),
        (lambda: s.Model(s.Gaussian()).to_json(), ValueError, "fit it first"),
        (lambda: s.Model.from_json('{"format": 99}'), ValueError, "format"),
        (lambda: s.map(STEPS + WHITE, [1, 2]), ValueError, "degenerate"),
        (lambda: s.map(s.Cauchy(1) + s.drift() + WHITE, [1, 2]), ValueError, "one process"),
        (lambda: s.Derivative(0), ValueError, "order"),
        (lambda: s.CompoundPoisson(0.1, 3), TypeError, "GaussianJumps"),
        (lambda: s.Model(s.drift() + s.Derivative(2)), TypeError, "needs a law beside it"),
        (lambda: s.Model(STEPS + s.Poles(-1) + s.Poles(-2)), TypeError, "needs a law beside it"),
        (lambda: s.Model(STEPS) + s.Derivative(2), TypeError, "needs a law beside it"),
        (lambda: STEPS + 1, TypeError, "unsupported"),
    ],
)
def test_bad_models_are_refused_by_cause(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_a_fit_to_exact_samples_saves_without_a_noise():
    times, values = np.array([0, 1, 3, 7.0]), np.array([2, 5, 1, 9.0])
    loaded = s.Model.from_json(
        s.fit(s.Gaussian(), values, times=times, exact_samples=True).model.to_json()
    )
    variance = np.mean(np.diff(values) ** 2 / np.diff(times))
    assert s.interpolate(loaded, values, times=times, at=5).sd[0] ** 2 == pytest.approx(
        variance, rel=1e-3
    )


def test_a_season_follows_the_index_through_summer_time():
    dates = pd.date_range("2024-03-20", periods=600, freq="h", tz="Europe/Rome")
    job = 9.0 * (dates.hour == 4)
    noise = np.random.default_rng(2).normal(0, 0.5, 600)
    series = pd.Series(job + 4 * (np.arange(600) >= 400) + noise, dates)
    result = s.denoise(series)
    assert [event.row for event in result.events] == [400]
    assert "a daily pattern" in str(result.model)
    assert_allclose(s.mmse(result.model, series[100:]).mean[:250], job[100:350], atol=0.5)
    live = s.Filter(result.model)
    means = [live.push(date, value).mean for date, value in series[200:350].items()]
    assert_allclose(means[20:], job[220:350], atol=1)


def test_a_model_remembers_its_outages():
    values = np.random.default_rng(3).normal(25, 0.5, 300)
    values[100:160] = 0
    model = s.Model.from_json(s.denoise(values).model.to_json())
    assert_array_equal(s.mmse(model, values).mean[100:160], 0)
    assert [event.row for event in s.find_events(model, values)] == [100, 160]


def test_a_week_that_repeats_exactly_is_followed():
    values = np.tile([4.0, 7, 5, 9, 6, 13, 12], 12)
    assert_allclose(s.denoise(values).mean, values, atol=1e-3)
