"""Alerts on a stream, and filters that are copied and reset."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest

import saltus

ROWS = np.arange(1000)
VALUES = 100 + 6 * (ROWS >= 700) - 9 * (ROWS >= 900) + np.random.default_rng(1).normal(0, 0.5, 1000)
SERIES = pd.Series(VALUES, pd.date_range("2024-03-01", periods=1000, freq="5min", tz="Europe/Rome"))


def alerts_of(watcher, series):
    return [alert for time, value in series.items() if (alert := watcher.push(time, value))]


def test_alerts_have_the_times_that_were_pushed():
    watcher = saltus.Watcher()
    assert not watcher.is_ready and watcher.model is None
    alerts = alerts_of(watcher, SERIES)
    assert [alert.time for alert in alerts] == list(SERIES.index[[700, 900]])
    assert [alert.raised for alert in alerts] == list(SERIES.index[[701, 901]])
    assert [alert.size for alert in alerts] == pytest.approx([6, -9], abs=1.2)
    assert watcher.is_ready and watcher.model.time_unit == "seconds"


def test_a_plot_marks_the_changes():
    watcher = saltus.Watcher()
    watcher.learn(SERIES[:500])
    alerts_of(watcher, SERIES[500:])
    data, marks = watcher.plot().lines
    assert list(data.get_ydata()) == list(VALUES)
    assert list(marks.get_xdata()) == list(SERIES.index[[700, 900]].tz_convert(None))


def test_options():
    for options, times in ({"least_size": "7%"}, [900]), ({"direction": "up"}, [700]):
        watcher = saltus.Watcher(**options)
        assert [alert.time for value in VALUES if (alert := watcher.push(value))] == times
    with pytest.raises(ValueError, match="direction"):
        saltus.Watcher(direction="sideways")


def test_a_pickle_goes_on_alike():
    watcher = saltus.Watcher()
    alerts_of(watcher, SERIES[:701])
    others = pickle.loads(pickle.dumps(watcher)), copy.copy(watcher)
    alerts = alerts_of(watcher, SERIES[701:])
    assert len(alerts) == 2
    assert all(alerts_of(other, SERIES[701:]) == alerts for other in others)


def test_a_history_is_a_start():
    watcher = saltus.Watcher()
    watcher.learn(SERIES[:695])
    assert watcher.is_ready
    assert len(alerts_of(watcher, SERIES[695:])) == 2
    plain = saltus.Watcher()
    plain.learn(VALUES[:695])
    assert [alert.time for value in VALUES[695:] if (alert := plain.push(value))] == [700, 900]


def test_a_wild_value_gets_a_warning():
    watcher = saltus.Watcher()
    watcher.learn(VALUES[:100])
    with pytest.warns(saltus.SaltusWarning, match="lies far"):
        assert watcher.push(-9999) is None
    assert watcher.push(100) is None


def test_a_filter_is_copied_without_its_history_and_reset():
    steps = saltus.Process(saltus.CompoundPoisson(0.02, saltus.GaussianJumps(3)))
    live = saltus.Filter(steps, saltus.GaussianNoise(0.5), history=0)
    means = [live.push(value).mean for value in VALUES[:30]]
    other = copy.copy(live)
    assert other.push(101).mean == pytest.approx(live.push(101).mean, abs=1e-4)
    live.reset()
    assert [live.push(value).mean for value in VALUES[:30]] == means


def test_a_filter_warns_when_the_data_leave_its_model():
    live = saltus.Filter(saltus.Process(saltus.Gaussian(1e-6)), saltus.GaussianNoise(0.5))
    for value in VALUES[:700]:
        live.push(value)
    with pytest.warns(saltus.SaltusWarning, match="left the model"):
        for value in VALUES[700:720]:
            live.push(value)
