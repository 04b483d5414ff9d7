"""backgrounds.py SALTUS [RUNS]: finds a dozen steps amid each background, and none without them."""

import concurrent.futures
import sys

import numpy as np

import program

SAMPLES = 3000
STEPS = 12
BACKGROUNDS = ["none", "drift", "wander", "correlated", "cycle", "all", "smooth"]


def background(name: str, random: np.random.Generator) -> np.ndarray:
    """A trace without steps, whose noise has an sd of 1."""
    t = np.arange(SAMPLES, dtype=float)
    trace = random.normal(size=SAMPLES)
    if name in ("correlated", "all"):
        memory = random.uniform(0.5, 0.95)
        for i in range(1, SAMPLES):
            trace[i] = memory * trace[i - 1] + np.sqrt(1 - memory**2) * trace[i]
        white = random.choice([0, 0.6])
        trace = np.sqrt(1 - white**2) * trace + white * random.normal(size=SAMPLES)
    if name in ("drift", "all"):
        trace += random.uniform(0.005, 0.05) * t
    if name in ("wander", "all"):
        trace += random.uniform(0.05, 0.25) * random.normal(size=SAMPLES).cumsum()
    if name in ("cycle", "all"):
        phase = 2 * np.pi * (t / random.uniform(20, 400) + random.uniform())
        trace += random.uniform(2, 6) * np.sin(phase) + random.uniform(0, 2) * np.cos(2 * phase)
    if name == "smooth":
        x = (t - random.uniform(1000, 2000)) / random.uniform(150, 600)
        shapes = [np.sin(x), 2 / (1 + np.exp(-x)), np.exp(-x * x), np.exp(t / 800) / 10]
        trace += random.uniform(10, 50) * shapes[random.integers(len(shapes))]
    return trace


def traces(name: str, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A background with steps, the same without them, and the steps' rows."""
    random = np.random.default_rng([BACKGROUNDS.index(name), seed])
    bare = background(name, random)
    rows = random.choice(np.arange(40, SAMPLES - 40, 40), STEPS, replace=False)
    rows += random.integers(-10, 10, STEPS)
    jumps = np.zeros(SAMPLES)
    jumps[rows] = random.uniform(4, 8, STEPS) * random.choice([-1, 1], STEPS)
    return bare + jumps.cumsum(), bare, rows


def score(name: str, seed: int) -> tuple[int, int, bool, float]:
    """Steps found, false events, whether the bare background has an event, and the longer time."""
    *both, rows = traces(name, seed)
    stepped, plain = (program.denoise_values(trace, "--threads", "1") for trace in both)
    found = program.matches(set(rows), set(stepped.times), 3)
    seconds = max(stepped.seconds, plain.seconds)
    return found, len(stepped.events) - found, bool(plain.events), seconds


def levels(samples: int, steps: int) -> np.ndarray:
    """Steps with an sd of 5."""
    random = np.random.default_rng(1)
    jumps = np.zeros(samples)
    jumps[random.choice(samples, steps, replace=False)] = 5 * random.normal(size=steps)
    return jumps.cumsum()


def print_gain_of_thorough() -> None:
    """What --thorough takes off the squared error, on steps beside a wander."""
    for samples, steps, wander in [(3000, 12, 0.1), (100_000, 100, 0), (100_000, 100, 0.02)]:
        noise = np.random.default_rng(2).normal(size=(2, samples))
        truth = levels(samples, steps) + wander * noise[0].cumsum()
        values = truth + noise[1]
        hasty, thorough = (
            np.mean((program.denoise_values(values, *flags).columns["estimate"] - truth) ** 2)
            for flags in ((), ("--thorough",))
        )
        gain = 10 * np.log10(hasty / thorough)
        print(f"--thorough on {samples:,} samples, wander {wander}: {gain:+.3f} dB")


def main() -> None:
    runs = int(sys.argv[2]) if len(sys.argv) > 2 else 4
    print("background   steps found  false events  bare runs with an event  longest, one thread")
    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        for name in BACKGROUNDS:
            scores = np.array(list(pool.map(score, [name] * runs, range(runs))))
            found, false, alarms = scores[:, :3].sum(axis=0).astype(int)
            print(
                f"{name:12} {found:4} of {STEPS * runs:<4} {false:12} {alarms:19} of {runs}"
                f" {scores[:, 3].max():18.1f} s",
                flush=True,
            )
    print_gain_of_thorough()


if __name__ == "__main__":
    main()
