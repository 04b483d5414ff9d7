"""The tables of the call with no options, as a whole process, beside the peers' calls."""

import pathlib
import time
from collections.abc import Callable

import numpy as np

import backgrounds
import instruments
import peers
import program
import real_data
from measure import Bench, Cell, Cost, Job, duration, figure, relation, table, timed

NILE = pathlib.Path(__file__).resolve().parents[1] / "examples/data/nile.csv"
REAL_SERIES = {
    "well_log.csv": "A well log",
    "gnss/P225_E.csv": "A daily GNSS position",
    "Europe_Brent_Spot_Price_FOB_Daily.csv": "The daily oil price",
    "nanopore.csv": "A nanopore's current",
    "ion_channel.csv": "An ion channel's current",
}
# Samples and steps. PELT is spared the last: its time a sample grows with a segment's length.
STAIRCASES = [(3000, 12), (100_000, 100), (1_000_000, 10_000), (1_000_000, 50)]


def cost_of(run: program.Run) -> Cost:
    return Cost(run.seconds, run.peak_bytes)


def staircase(samples: int, steps: int) -> np.ndarray:
    """Steps with an sd of 5, in white noise with an sd of 1."""
    return backgrounds.levels(samples, steps) + np.random.default_rng([1, 1]).normal(size=samples)


def on_staircase(bench: Bench, length: int, count: int) -> tuple[Job, Job, Job]:
    """Saltus on one thread and on two, and KernelCPD."""
    samples = bench.samples(length)
    values = staircase(samples, max(1, count * samples // length))

    def ours(threads: str) -> Job:
        def call() -> Cost:
            return cost_of(program.denoise_values(values, "--threads", threads))

        return Job(f"staircase {length} {count} on {threads}", lambda: call)

    def prepare() -> Callable[[], Cost]:
        peers.kernel_ends(values[:100])
        return timed(lambda: peers.kernel_ends(values))

    return ours("1"), ours("2"), Job(f"KernelCPD {length} {count}", prepare)


def on_calcium(files: list[pathlib.Path]) -> tuple[Job, Job]:
    """The mean over the files, for Saltus on two threads and for OASIS."""

    def ours() -> Cost:
        runs = [program.denoise(file, *instruments.CALCIUM, "--threads", "2") for file in files]
        return Cost(float(np.mean([run.seconds for run in runs])))

    def prepare() -> Callable[[], Cost]:
        traces = [instruments.table(file)[1] for file in files]
        peers.oasis(traces[0])
        call = timed(lambda: [peers.oasis(values) for values in traces])
        return lambda: Cost(call().seconds / len(traces))

    return Job("calcium", lambda: ours), Job("OASIS", prepare)


def staircase_table(bench: Bench) -> str:
    rows: list[list[Cell]] = []
    for length, count in STAIRCASES:
        samples = bench.samples(length)
        jobs = on_staircase(bench, length, count)
        one, two, *theirs = bench.best(*jobs[: 3 if length // count <= 1000 else 2])
        rows.append([samples, max(1, count * samples // length), one.seconds, two.seconds])
        rows[-1].append(two.peak_bytes / samples if length >= 100_000 else None)
        rows[-1].append(theirs[0].seconds if theirs else "not run")
        rows[-1].append(relation(two.seconds / theirs[0].seconds) if theirs else None)
    headings = ["Samples", "Steps", "Seconds, one thread", "Two threads", "Peak bytes a sample"]
    return table([*headings, "`KernelCPD`, seconds", "Two threads, beside `KernelCPD`"], rows)


def series_table(bench: Bench, folder: pathlib.Path | None) -> str:
    files = {"The Nile's yearly flow": NILE}
    for name, words in REAL_SERIES.items():
        if folder and (folder / name).exists():
            files[words] = folder / name
        else:
            bench.leave_out(f"{name}, which is not in the folder" if folder else "the real series")

    def row(words: str, file: pathlib.Path) -> list[Cell]:
        runs = []

        def call() -> Cost:
            runs.append(program.denoise(file, "--threads", "2"))
            return cost_of(runs[-1])

        (cost,) = bench.best(Job(words, lambda: call))
        return [words, runs[0].output.count(b"\n") - 1, cost.seconds]

    return table(["Series", "Samples", "Seconds"], [row(*item) for item in files.items()])


def on_backgrounds(method: peers.Method) -> list[Cell]:
    """The mean time of a trace, the steps found, and the false events."""
    found = false = 0
    seconds = []
    for name in backgrounds.BACKGROUNDS:
        values, _, rows = backgrounds.traces(name, 0)
        scaled = values / peers.noise_sd(values)
        start = time.perf_counter()
        events = method(scaled).rows or []
        seconds.append(time.perf_counter() - start)
        hits = program.matches(set(rows), set(events), 3)
        found, false = found + hits, false + len(events) - hits
    return [duration(float(np.mean(seconds))), found, false]


def gain_on_plain_steps(method: peers.Method) -> float:
    values, noise, _ = backgrounds.traces("none", 0)
    error = method(values).estimate - (values - noise)
    return float(10 * np.log10(np.mean(noise**2) / np.mean(error**2)))


def f1_on(files: list[pathlib.Path], method: peers.Method) -> str:
    scores = []
    for file in files:
        values = instruments.table(file)[1]
        rows = method(values / peers.noise_sd(values)).rows
        scores.append(real_data.f1(real_data.truth_of(file), "time", rows or []))
    return f"{np.mean(scores):.3f}" if scores else figure(np.nan)


def real_set(bench: Bench, folder: pathlib.Path | None, name: str) -> list[pathlib.Path]:
    files = program.series_in(folder / name) if folder else []
    if not files:
        bench.leave_out(f"{name}/, which is not in the folder" if folder else "the real series")
    return files


def peers_table(bench: Bench, folder: pathlib.Path | None) -> str:
    files = real_set(bench, folder, "tcpd")
    rows: list[list[Cell]] = []
    for name, method in peers.METHODS.items():
        try:
            gain = gain_on_plain_steps(method)  # which also warms the method up
        except ImportError as error:
            bench.leave_out(f"{error.name}, which is not installed")
            continue
        rows.append([name, *on_backgrounds(method), f"{gain:.1f}", f1_on(files, method)])
    found = f"Steps found, of {backgrounds.STEPS * len(backgrounds.BACKGROUNDS)}"
    headings = ["Method", "Time for a trace", found, "False events", "dB gained on plain steps"]
    return table([*headings, "F1 on TCPD"], rows)
