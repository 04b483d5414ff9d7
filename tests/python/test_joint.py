"""Channels that share their jumps."""

import pickle

import matplotlib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import saltus as s

matplotlib.use("Agg")


def frame_of(sizes):
    rng = np.random.default_rng(len(sizes))
    values = rng.normal(size=(300, len(sizes))) + np.outer(np.arange(300) >= 120, sizes)
    dates = pd.date_range("2024-05-01", periods=300, freq="h")
    return pd.DataFrame(3 * values, dates).add_prefix("c")


def test_one_list_names_the_columns():
    frame = frame_of([5, 0, -4]).assign(none=np.nan)
    result = pickle.loads(pickle.dumps(s.denoise(frame, joint=True)))
    (event,) = result.events
    assert event.time == frame.index[120] and result.breakpoints() == [120, 300]
    assert list(event.moves) == ["c0", "c2"]
    assert event.moves["c2"].size == pytest.approx(-12, abs=1)
    assert list(result.events.to_frame()["event"]) == [1, 1]
    assert result.mean.shape == (300, 4) and "'none'" in result.notes[0]
    assert len(result.plot()) == 4 and "events: 1" in repr(result)
    assert len(s.denoise(frame_of([1] * 14), joint=True).plot()) == 1
    assert "joint=True" in repr(s.denoise(frame_of([5, -4])))


def test_the_model_is_saved_loaded_and_simulated(tmp_path):
    frame = frame_of([5, 3, -4])
    result = s.denoise(frame, joint=True)
    result.model.save(tmp_path / "m.json")
    model = s.Model.load(tmp_path / "m.json")
    assert isinstance(model, s.JointModel) and model == result.model
    again = s.denoise(frame[["c2", "c0", "c1"]], model)
    assert_allclose(again.mean[frame.columns], result.mean, atol=0.2)
    assert s.simulate(model, frame.index).value.shape == frame.shape
    with pytest.raises(TypeError, match="channels"):
        s.mmse(model, frame["c0"])


def test_channels_of_one_name_are_matched_in_turn():
    noise = np.random.default_rng(8).normal(size=(200, 2)) * [1, 100]
    frame = pd.DataFrame(noise + (np.arange(200) >= 80)[:, None] * [4, 400], columns=["v", "v"])
    with pytest.raises(ValueError, match="names must differ"):
        s.denoise(frame, joint=True)
    frame.columns = [1, "1"]  # one name in a model
    model = s.Model.from_json(s.denoise(frame, joint=True).model.to_json())
    assert len(model.channels) == 2
    quiet, loud = (np.median(np.asarray(own.sd)) for own in s.denoise(frame, model))
    assert loud / quiet == pytest.approx(100, rel=0.3)
