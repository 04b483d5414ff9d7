"""Long calls leave Python free, report, and stop when they are told to."""

import signal
import threading

import numpy as np
import pytest

import saltus as s

HEAVY = s.Cauchy(0.1) + s.GaussianNoise(1)
TRACE = s.simulate(HEAVY, 1_000_000).value
CALLS = {
    "denoise": lambda **options: s.denoise(TRACE, **options),
    "fit": lambda **options: s.fit(s.Stable(), TRACE, thorough=True, **options),
    "mmse": lambda **options: s.mmse(HEAVY, TRACE, tolerance=1e-8, **options),
    "map": lambda **options: s.map(HEAVY, TRACE, **options),
    "penalised": lambda **options: s.penalised(s.Logarithmic(), TRACE, 3, **options),
    "paths": lambda **options: s.sample_paths(HEAVY, TRACE, count=2, **options),
    "interpolate": lambda **options: s.interpolate(
        HEAVY, TRACE, at=np.arange(1e6) + 0.5, **options
    ),
    "columns": lambda **options: s.denoise(TRACE.reshape(4, -1).T, threads=2, **options),
}


@pytest.mark.parametrize("name", CALLS)
def test_ctrl_c_stops_the_library_itself(name):
    """The signal comes from a thread, which can run only while the GIL is released."""
    seen, threads = {}, threading.active_count()

    def interrupt():
        # The columns report only when one is done, so there the sign is their two threads.
        while not seen and threading.active_count() < threads + 3:
            threading.Event().wait(0.001)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    helper = threading.Thread(target=interrupt, daemon=True)
    helper.start()
    with pytest.raises(KeyboardInterrupt):
        CALLS[name](progress=seen.__setitem__)  # no Python code, which would see the signal itself
    helper.join()
    signal.signal(signal.SIGINT, before)
    assert len(seen) <= 1 and all(fraction < 0.5 for fraction in seen.values())


@pytest.mark.parametrize("name", [name for name in CALLS if name != "columns"])
def test_an_error_from_the_listener_cancels_the_work(name):
    fractions = []

    def listener(stage, fraction):
        fractions.append(fraction)
        raise ValueError("enough")

    with pytest.raises(ValueError, match="enough"):
        CALLS[name](progress=listener)
    assert len(fractions) == 1 and fractions[0] < 0.5


def test_progress_names_the_stages_or_draws_a_bar(steps, capsys):
    stages = []
    s.denoise(steps, progress=lambda stage, fraction: stages.append(stage))
    assert {"estimating", "checking"} < set(stages)
    assert capsys.readouterr().err == ""
    s.denoise(steps, progress=True)
    assert "%" in capsys.readouterr().err
