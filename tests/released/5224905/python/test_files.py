"""The reader and the command, beside the command line's own numbers."""

import io
import json
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import saltus

COLUMNS = {"estimate": "mean", "sd": "sd", "lower": "lower", "upper": "upper"}


def assert_same(result, file, command, tmp_path, *flags):
    table = command("denoise", file, "--events", "events.csv", *flags)
    for theirs, ours in COLUMNS.items():
        assert_allclose(getattr(result, ours), table[theirs], rtol=1e-9)
    events = pd.read_csv(tmp_path / "events.csv")
    assert_allclose([event.size for event in result.events], list(events["size"]), rtol=1e-9)


def test_the_nile_gives_the_command_lines_numbers(root, nile, command, tmp_path):
    file = root / "examples/data/nile.csv"
    for data in (saltus.read(file), nile):
        assert_same(saltus.denoise(data), file, command, tmp_path)


def test_so_do_traces_from_every_file_of_the_test_data(root, command, tmp_path):
    files = [root / f"tests/data/{name}.json" for name in ("first_order", "any_poles", "splines")]
    cases = [case for file in files for case in list(traces_in(json.loads(file.read_text())))[::4]]
    assert len(cases) > len(files)
    for times, values in cases:
        np.save(tmp_path / "trace.npy", np.array([times, values], dtype=float).T)
        with warnings.catch_warnings(action="ignore"):
            result = saltus.denoise(values, times=times)
        assert_same(result, "trace.npy", command, tmp_path, "--time", 1, "--column", 2)


def traces_in(node):
    if isinstance(node, dict) and {"time", "value"} <= node.keys():
        yield node["time"], node["value"]
    elif isinstance(node, dict | list):
        for inner in node.values() if isinstance(node, dict) else node:
            yield from traces_in(inner)


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2019-12-20", periods=200, freq="B"),
        pd.period_range("1990-03", periods=200, freq="M"),
        pd.date_range("2021-10-28 03:00", periods=200, freq="h", tz="Europe/Rome"),
    ],
    ids=["days", "months", "zone"],
)
def test_so_do_dates(index, steps, command, tmp_path):
    series = pd.Series(steps, index.rename("when"), name="level")
    series.to_csv(tmp_path / "dated.csv")
    recording = saltus.read(tmp_path / "dated.csv")
    for data in (series, recording):
        assert_same(saltus.denoise(data), "dated.csv", command, tmp_path)
    expected = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    assert (recording.to_frame().index == expected).all()
    assert saltus.denoise(recording).events.to_frame()["time"][0] == expected[60]


def test_local_times_are_read_in_their_zone():
    index = pd.date_range("2021-10-31 01:00", periods=8, freq="30min", tz="Europe/Rome")
    text = "t,x\n" + "".join(f"{time:%Y-%m-%d %H:%M},{k}\n" for k, time in enumerate(index))
    frame = saltus.read(io.StringIO(text), time_zone="Europe/Rome").to_frame()
    assert list(frame.index) == list(index) and frame.index.tz == index.tz
    with pytest.raises(ValueError, match="time_zone: 'Mars/Base'"):
        saltus.read(io.StringIO(text), time_zone="Mars/Base")
    with pytest.raises(ValueError, match="skipped"):
        saltus.read(io.StringIO("t,x\n2021-03-28 02:30,1\n"), time_zone="Europe/Rome")


def test_a_refusal_names_the_argument_that_settles_it():
    text = "day;a;b;sd\n01/02/2020;1,5;7;0,1\n02/02/2020;-99;8;0,2\n"
    with pytest.raises(ValueError, match="date_order='dmy'"):
        saltus.read(io.StringIO(text), column="a")
    options = {"date_order": "dmy", "missing": -99}
    recording = saltus.read(io.BytesIO(text.encode()), column="a", error="sd", **options)
    assert_array_equal(recording.times, np.array(["2020-02-01", "2020-02-02"], "datetime64[D]"))
    assert_array_equal([recording.values, recording.errors], [[1.5, np.nan], [0.1, 0.2]])
    assert_allclose(saltus.mmse(saltus.Gaussian(1), recording).sd, np.sqrt([0.01, 1.01]))
    both = saltus.read(io.StringIO(text), column=["a", 3], **options)
    assert saltus.penalised(saltus.Quadratic(), both, 1).names == ["a", "b"]
    with pytest.raises(FileNotFoundError):
        saltus.read("no such file.csv")


def test_the_package_is_the_command_too(root):
    def run(*words):
        return subprocess.run(
            [sys.executable, "-m", "saltus", *words], capture_output=True, text=True
        )

    assert run("--version").stdout.strip() == saltus.__version__
    assert len(run("denoise", root / "examples/data/nile.csv").stdout.splitlines()) == 101
    assert (run("denoise", "absent.csv").returncode, run("denoise", "--what").returncode) == (1, 2)
