"""compare.py BUILD [FILTER]: runs our benchmarks beside statsmodels, and prints the ratios."""

import functools
import json
import pathlib
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

import numpy as np
import statsmodels.api as sm

MILLION = 1_000_000
ROUNDS = 5
SECONDS_FOR_A_JOB = 12
NANOSECONDS = {"ns": 1, "us": 1e3, "ms": 1e6, "s": 1e9}

Job = Callable[[], float]  # runs once, and returns nanoseconds per sample


def seconds_of(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def statsmodels_job(kind: str, variances: list[float]) -> Job:
    random = np.random.default_rng(1)
    model = sm.tsa.UnobservedComponents(random.normal(size=MILLION).cumsum(), kind)
    model.update(variances)
    return lambda: seconds_of(model.ssm.smooth) * 1e9 / MILLION


def background_job(harmonics: int) -> Job:
    """A drift in autoregressive noise, which has 3 states, and 2 more for each harmonic."""
    samples = MILLION // 10
    cycle = {"freq_seasonal": [{"period": 365.25, "harmonics": harmonics}]} if harmonics else {}
    values = np.random.default_rng(1).normal(size=samples)
    model = sm.tsa.UnobservedComponents(values, "dtrend", autoregressive=1, **cycle)
    model.update(model.start_params)
    return lambda: seconds_of(model.ssm.smooth) * 1e9 / samples


def our_jobs(build: pathlib.Path, pattern: str) -> dict[str, Job]:
    """By name and length. Each runs in a process of its own, so it pays for fresh memory."""

    def output(*options: str) -> str:
        command = [f"{build}/saltus-bench", *(f"--benchmark_{option}" for option in options)]
        return subprocess.check_output(command, text=True)

    def job(name: str) -> float:
        report = output("format=json", "min_time=0.05", f"filter=^{name}/")
        (run,) = json.loads(report)["benchmarks"]
        if "error" in run:
            print(f"{name}: largest error {run['error']:.1e}", file=sys.stderr)
        return run["real_time"] * NANOSECONDS[run["time_unit"]] / int(name.split("/")[-1])

    listed = output("list_tests", f"filter={pattern}").split()
    names = [name.removesuffix("/real_time").removesuffix("/iterations:1") for name in listed]
    return {name: functools.partial(job, name) for name in names}


def best_times(jobs: dict[str, Job]) -> dict[str, float]:
    """The jobs take turns, so that a busy spell of the machine does not favour one of them."""
    times = dict.fromkeys(jobs, np.inf)
    spent = dict.fromkeys(jobs, 0.0)
    for turn in range(ROUNDS):
        print(f"round {turn + 1} of {ROUNDS}", file=sys.stderr)
        for name, job in jobs.items():
            if spent[name] < SECONDS_FOR_A_JOB:
                start = time.perf_counter()
                times[name] = min(times[name], job())
                spent[name] += time.perf_counter() - start
    return times


def peak_bytes(build: pathlib.Path, name: str) -> int:
    """Through GNU time, since a child of this process would inherit our own peak."""
    command = ["time", "-f%M", f"{build}/saltus-bench", f"--benchmark_filter=^{name}$"]
    return 1024 * int(subprocess.run(command, capture_output=True, check=True).stderr.split()[-1])


def print_whole_programs(build: pathlib.Path) -> None:
    with tempfile.TemporaryDirectory() as folder:

        def saltus(words: str) -> None:
            subprocess.run(
                [build / "saltus", *words.split()], cwd=folder, check=True, capture_output=True
            )

        saltus(f"simulate --law cauchy --samples {MILLION} -o d.csv")
        saltus("denoise d.csv --law cauchy --scale 1 --noise 1 -o out.csv --report r.json")
        print(
            "a million rows of CSV:",
            json.loads(pathlib.Path(folder, "r.json").read_text())["seconds"],
        )
        saltus("simulate --law poisson --rate 0.02 --sigma 3 --samples 4000 -o d.csv")
        print(f"4,000 samples, no options: {seconds_of(lambda: saltus('denoise d.csv')):.2f} s")
    root = pathlib.Path(__file__).resolve().parents[1]
    flags = ["-std=c++20", "-O2", f"-I{root}/include", "-I/usr/include/eigen3", "-c", "-o/dev/null"]
    flags.append("-DSALTUS_COMPILED")
    seconds = seconds_of(lambda: subprocess.check_call(["c++", *flags, root / "examples/nile.cpp"]))
    print(f"compiling the README example against saltus::compiled: {seconds:.1f} s")
    memory = peak_bytes(build, "mmse/cauchy/10000000/.*") / 1e7
    print(f"peak memory at 1e7, the benchmark's own 32 included: {memory:.0f} bytes per sample")


def yardstick(name: str) -> str | None:
    """What a benchmark's target is stated against."""
    kind, _, rest = name.partition("/")
    if name.startswith("mmse/kinks"):
        return "statsmodels local linear trend"
    if kind == "sum":
        return f"statsmodels {rest[0]} states"
    if kind in ("mmse", "uneven", "kalman"):
        return "statsmodels local level"
    if kind in ("quantiles", "fit", "global-grid"):
        return f"mmse/{rest}"
    if kind == "kernel":
        return "kernel/peak/192000"
    if kind.endswith("threads2"):
        return name.replace("threads2", "threads1")
    return name.replace("batch", "trace") if kind.startswith("batch") else None


def main() -> None:
    build = pathlib.Path(sys.argv[1]).resolve()
    peers = {
        "statsmodels local level": statsmodels_job("llevel", [1, 1]),
        "statsmodels local linear trend": statsmodels_job("lltrend", [1, 0.01, 0.01]),
        "statsmodels 3 states": background_job(0),
        "statsmodels 7 states": background_job(2),
    }
    times = best_times(peers | our_jobs(build, sys.argv[2] if len(sys.argv) > 2 else "."))
    for name, nanoseconds in times.items():
        other = yardstick(name) or ""
        ratio = nanoseconds / times.get(other, np.nan)
        verdict = f"{ratio:.2f}x the time of" if ratio >= 1 else f"{1 / ratio:.2f}x faster than"
        print(f"{name:34} {nanoseconds:10.4g} ns ", f"{verdict} {other}" if other in times else "")
    if len(sys.argv) == 2:
        print_whole_programs(build)


if __name__ == "__main__":
    main()
