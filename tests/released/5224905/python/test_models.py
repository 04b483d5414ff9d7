"""Values add up to models, which fit, pickle, save and load."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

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
