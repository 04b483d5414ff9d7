"""Recurring levels, traces with times of their own, and one model for many."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest

import saltus

GATE = saltus.Levels([5, 9], [[0, 0.1], [0.2, 0]])


def drawn(count, seed):
    return saltus.simulate(GATE, 0.5 * np.arange(count), saltus.GaussianNoise(0.6), seed)


def long_table():
    rng, rows = np.random.default_rng(1), np.arange(80)
    each = {
        name: base * (1 + change * (rows >= 30)) * rng.normal(1, 0.002, 80)
        for name, base, change in (("parse", 3, 0.1), ("load", 50, -0.1))
    }
    table = pd.DataFrame(each).assign(commit=[f"h{row}" for row in rows])
    return table.melt("commit", var_name="bench", value_name="seconds")


def test_levels_are_fitted_stored_and_drawn():
    path = drawn(1000, 1)
    result = saltus.denoise(path.value, times=path.times, levels="auto")
    assert (result.state == path.state).mean() > 0.995
    assert result.state_probabilities.sum(axis=1) == pytest.approx(1, abs=1e-6)
    for level, value, dwell in zip(result.levels, (5, 9), (10, 5), strict=True):
        assert level.value == pytest.approx(value, abs=3 * level.sd)
        assert level.mean_dwell == pytest.approx(dwell, abs=3 * level.mean_dwell_sd)
    dwells = result.segments.to_frame()
    assert list(np.repeat(dwells.state, dwells.samples)) == list(result.to_frame().state)
    model = saltus.Model.from_json(result.model.to_json())
    assert model == result.model and isinstance(model.signal.parts[0], saltus.Levels)
    assert saltus.mmse(model, path.value, times=path.times).mean == pytest.approx(result.mean)
    assert "levels" in result.plot().get_legend_handles_labels()[1]
    counted = sum(bar.get_height() for ax in result.plot_dwells() for bar in ax.patches)
    assert counted == len(dwells) - 2
    with pytest.raises(ValueError, match="levels"):
        saltus.denoise(path.value, levels="two")


def test_one_model_for_traces_of_different_lengths():
    paths = [drawn(40 + seed, seed) for seed in range(20)]
    values, times = [one.value for one in paths], [one.times for one in paths]
    results = saltus.denoise(values, times=times, levels=2, one_model=True)
    assert np.concatenate([a.state == b.state for a, b in zip(results, paths)]).mean() > 0.99
    assert [level.value for level in results.levels] == pytest.approx([5, 9], abs=0.1)
    assert results.model == saltus.fit(None, values, times=times, levels=2, one_model=True).model
    assert [len(mean) for mean in results.mean.values()] == list(range(40, 60))
    assert pickle.loads(pickle.dumps(results)).levels == results.levels


def test_a_trace_that_fails_loses_no_other():
    traces = {"good": drawn(50, 1).value, "empty": [np.nan] * 3, "text": ["a", "b"]}
    with pytest.warns(saltus.SaltusWarning, match="left out"):
        results = saltus.denoise(traces)
    assert results.names == ["good"] and set(results.failures) == {"empty", "text"}


@pytest.mark.parametrize("from_file", [False, True])
def test_a_long_table_gives_one_list_with_labels(from_file):
    table, names = long_table(), {"by": "bench", "label": "commit"}
    if from_file:
        table, names = saltus.read(io.StringIO(table.to_csv(index=False)), **names), {}
    results = saltus.denoise(table, direction="up", least_size="3%", **names)
    events = results.event_table()
    assert events[["column", "time", "label"]].values.tolist() == [["parse", 30, "h30"]]
    assert list(results.segment_table().end_label) == ["h29", "h79", "h79"]
    assert results["load"].to_frame().label.iloc[3] == "h3"
    assert [text.get_text() for text in results["parse"].plot().texts] == ["h30"]
