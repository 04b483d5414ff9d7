"""The table of `--joint`, beside the same columns taken alone, and beside ruptures."""

import numpy as np

import peers
import program
from measure import Bench, Cell, figure, table, timed

SHAPES = [(10, 1000), (100, 1000), (1000, 1000), (10, 100_000)]
MARGIN = 10  # rows within which an event is found


def draw(channels: int, rows: int) -> tuple[np.ndarray, np.ndarray]:
    """Values in noise of sd 1, and the rows of the events.

    Each event moves a fifth of the channels, and at least two, by 1 to 1.5.
    """
    rng = np.random.default_rng([channels, rows])
    wait = max(200, rows // 1000)
    events = np.arange(wait, rows - wait // 2, wait)
    events += rng.integers(-wait // 4, wait // 4, len(events))
    jumps = np.zeros((rows, channels))
    for row in events:
        moved = rng.choice(channels, max(2, channels // 5), replace=False)
        jumps[row, moved] = rng.choice([-1, 1], len(moved)) * rng.uniform(1, 1.5, len(moved))
    return jumps.cumsum(axis=0) + rng.normal(size=jumps.shape), events


def f1(listed: list[float], events: np.ndarray) -> str:
    found = program.matches(set(events), set(listed), MARGIN)
    return f"{2 * found / (len(listed) + len(events)):.2f}"


def pelt(bench: Bench, values: np.ndarray, events: np.ndarray) -> list[Cell]:
    try:
        peers.kernel_ends(values[:100])
    except ImportError as error:
        bench.leave_out(f"{error.name}, which is not installed")
        return [figure(np.nan)] * 2
    ends: list[float] = []
    cost = timed(lambda: ends.extend(peers.kernel_ends(values)))()
    return [cost.seconds, f1(ends[:-1], events)]


def channels_table(bench: Bench) -> str:
    rows: list[list[Cell]] = []
    flags = ["--time", "none", "--column", "all", "--threads", "2"]
    for count, length in SHAPES:
        channels, samples = max(count // bench.shrink, 10), max(bench.samples(length), 1000)
        values, events = draw(channels, samples)
        alone = program.denoise_values(values, *flags, output="out.npy")
        joint = program.denoise_values(values, *flags, "--joint", output="out.npy")
        listed = list({row["event"]: float(row["time"]) for row in joint.events}.values())
        rows.append([f"{channels:,} × {samples:,}", alone.seconds, joint.seconds])
        rows[-1] += [joint.peak_bytes / alone.peak_bytes, f1(listed, events)]
        rows[-1] += pelt(bench, values, events)
    headings = ["Channels × samples", "Seconds, each alone", "Seconds, joint"]
    headings += ["Peak memory, joint over alone", "F1, joint", "`KernelCPD`, seconds", "Its F1"]
    return table(headings, rows)
