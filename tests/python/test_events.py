"""Ranking, cutting and merging the list of events."""

import matplotlib
import numpy as np
import pytest

import saltus as s

matplotlib.use("Agg")
ROWS = np.arange(600)


def steps(seed):
    sizes = {100: 5, 220: -30, 340: 8, 460: 14, 540: 9, 544: -9}
    noise = np.random.default_rng(seed).normal(size=600)
    return 0.1 * (sum(size * (ROWS >= row) for row, size in sizes.items()) + noise)


def rows_of(events):
    return [event.row for event in events]


def test_prominence_ranks_and_cuts():
    result = s.denoise(steps(1))
    frame = result.events.to_frame()
    assert list(frame.nlargest(2, "prominence")["row"]) == [220, 460]
    assert rows_of(s.denoise(steps(1), most=2).events) == [220, 460]
    least = result.events[1].prominence
    assert rows_of(s.denoise(steps(1), least_prominence=least).events) == [220]
    assert rows_of(s.find_events(result.model, steps(1), most=1)) == [220]
    assert result.plot().collections[-1].get_sizes().argmax() == 1
    both = s.denoise(np.c_[steps(1), steps(2)], joint=True, most=1)
    assert both.events.to_frame()["prominence"].tolist() == [both.events[0].prominence] * 2


def test_without_merging_a_pulse_is_two_steps():
    assert s.denoise(steps(1)).events[-1].kind == "shock"
    assert rows_of(s.denoise(steps(1), merge=False).events)[-2:] == [540, 544]
    with pytest.raises(TypeError, match="merge"):
        s.denoise(steps(1), merge="no")


def test_a_transient_is_fitted_and_saved():
    values = 3 * np.exp(-ROWS / 50) + np.random.default_rng(5).normal(0, 0.1, 600)
    model = s.denoise(values).model
    assert s.Model.from_json(model.to_json()) == model
    (part,) = (part for part in model.signal.parts if isinstance(part, s.Transient))
    assert (part.time_constant, part.size) == pytest.approx((50, 3), rel=0.05)
    with pytest.warns(s.SaltusWarning, match="no jumps"):
        named = s.denoise(values, s.Process(s.CompoundPoisson()) + s.Transient())
    assert np.asarray(named.parts["transient"])[50] == pytest.approx(3 / np.e, rel=0.05)


def test_correlated_noise_that_is_left_out_is_drawn():
    noise = np.random.default_rng(6).normal(size=(2, 1500))
    result = s.denoise(3 * np.convolve(noise[0], 0.85 ** np.arange(60))[:1500] + noise[1])
    assert np.std(result.correlated_noise) > 4
    assert "with correlated noise" in [line.get_label() for line in result.plot().lines]
