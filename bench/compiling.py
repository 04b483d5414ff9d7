"""The table of the processor time that small programs take to compile."""

import concurrent.futures
import os
import pathlib
import subprocess

from measure import Bench, Cell, table

ROOT = pathlib.Path(__file__).resolve().parents[1]
MMSE = """
double f(const std::vector<double>& y) {
  const saltus::Process steps{saltus::CompoundPoisson{}};
  return saltus::mmse(steps, y, saltus::GaussianNoise{}).mean[0];
}"""
UNITS = {
    "`denoise`, from `automatic/denoise.hpp`": (ROOT / "examples/nile.cpp").read_text(),
    "`mmse` with one law, from `saltus.hpp`": "#include <saltus/saltus.hpp>" + MMSE,
    "The same, from `estimators/mmse.hpp`": "#include <saltus/estimators/mmse.hpp>\n"
    "#include <saltus/laws/compound_poisson.hpp>" + MMSE,
}


def processor_seconds(source: str, flags: list[str]) -> float:
    command = ["time", "-f%U %S", os.environ.get("CXX", "c++"), "-std=c++20", *flags]
    command += [
        f"-I{ROOT}/include",
        "-isystem/usr/include/eigen3",
        "-xc++",
        "-c",
        "-",
        "-o/dev/null",
    ]
    environment = os.environ | {"CCACHE_DISABLE": "1"}
    result = subprocess.run(command, input=source, text=True, capture_output=True, env=environment)
    if result.returncode != 0:
        raise RuntimeError(result.stderr)
    return sum(map(float, result.stderr.split()[-2:]))


def compiling_table(bench: Bench) -> str:
    """Two units compile at a time, the longest first. A shrunk run only preprocesses them."""
    stage = "-O2" if bench.shrink == 1 else "-E"
    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        results = {
            words: [
                pool.submit(processor_seconds, source, [stage, *flags])
                for flags in ([], ["-DSALTUS_COMPILED"])
            ]
            for words, source in UNITS.items()
        }
    rows: list[list[Cell]] = [
        [words, *(result.result() for result in both)] for words, both in results.items()
    ]
    return table(
        ["A source file that calls", "Seconds, header-only", "With `saltus::compiled`"], rows
    )
