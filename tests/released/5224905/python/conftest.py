import io
import os
import pathlib
import subprocess
import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest

matplotlib.use("agg")


@pytest.fixture(scope="session")
def root():
    return pathlib.Path(__file__).resolve().parents[4]


@pytest.fixture(scope="session")
def nile(root):
    return pd.read_csv(root / "examples/data/nile.csv", index_col=0)["value"]


@pytest.fixture
def steps():
    """Steps of 40 into row 60 and of -25 into row 140, in noise of sd 3."""
    truth = 500 + 40.0 * (np.arange(200) >= 60) - 25.0 * (np.arange(200) >= 140)
    return truth + 3 * np.random.default_rng(5).standard_normal(200)


@pytest.fixture
def command(tmp_path):
    """Runs the program in SALTUS, or else the package's own, and gives its table."""

    def run(*words, table=True):
        program = os.environ.get("SALTUS")
        start = [program] if program else [sys.executable, "-m", "saltus"]
        done = subprocess.run([*start, *map(str, words)], cwd=tmp_path, capture_output=True)
        assert done.returncode == 0, done.stderr
        return pd.read_csv(io.BytesIO(done.stdout)) if table else None

    return run


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
