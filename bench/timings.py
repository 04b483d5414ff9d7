"""Prints the tables of docs/performance.md. bench/run.sh builds what it needs, and calls it."""

import argparse
import importlib.metadata
import os
import pathlib
import platform
import re
import sys
import time
from collections.abc import Callable

import binding
import channels
import compiling
import given
import no_options
import targets
from measure import Bench

PAGE = pathlib.Path(__file__).resolve().parents[1] / "docs/performance.md"
PEERS = ["statsmodels", "ruptures", "Rbeast", "oasis-deconv", "celerite2", "TVDCondat2013"]
TABLES: dict[str, Callable[[Bench, pathlib.Path | None], str]] = {
    "targets": targets.targets_table,
    "peers": no_options.peers_table,
    "steps": lambda bench, _: no_options.staircase_table(bench),
    "series": no_options.series_table,
    "channels": lambda bench, _: channels.channels_table(bench),
    "posterior": lambda bench, _: given.posterior_table(bench),
    "scaling": lambda bench, _: given.scaling_table(bench),
    "points": lambda bench, _: given.point_table(bench),
    "live": lambda bench, _: given.live_table(bench),
    "python": lambda bench, _: binding.python_table(bench),
    "compiling": lambda bench, _: compiling.compiling_table(bench),
}


def found_in(file: pathlib.Path, pattern: str) -> str:
    match = re.search(pattern, file.read_text(), re.M) if file.exists() else None
    return match[1] if match else ""


def machine(build: pathlib.Path) -> str:
    cpu = pathlib.Path("/proc/cpuinfo")
    flags = found_in(cpu, r"^flags\s*: (.*)").split()
    family = found_in(cpu, r"^cpu family\s*: (.*)")
    vectors = "AVX-512" if "avx512f" in flags else "AVX2" if "avx2" in flags else ""
    details = [family and f"family {family}", vectors, "virtual" * ("hypervisor" in flags)]
    words = (
        f"{os.cpu_count()} cores of {found_in(cpu, '^model name.*: (.*)') or platform.machine()}"
    )
    words += f" ({', '.join(filter(None, details))})" * any(details)
    words += ", " + (
        found_in(pathlib.Path("/etc/os-release"), '^PRETTY_NAME="(.*)"') or sys.platform
    )
    for file in sorted(build.glob("CMakeFiles/*/CMakeCXXCompiler.cmake"))[-1:]:
        name, version = (found_in(file, f'CXX_COMPILER_{key} "(.*)"') for key in ("ID", "VERSION"))
        words += f", {name.replace('GNU', 'GCC')} {version}"
    return words


def description(bench: Bench, build: pathlib.Path) -> str:
    versions = [f"Python {platform.python_version()}"]
    for peer in PEERS:
        try:
            versions.append(f"{peer} {importlib.metadata.version(peer)}")
        except importlib.metadata.PackageNotFoundError:
            continue
    lines = [f"- Machine: {machine(build)}.", f"- Peers: {', '.join(versions)}."]
    if bench.omissions:
        lines.append(f"- Left out: {'; '.join(bench.omissions)}.")
    if bench.shrink > 1:
        lines.append(
            f"- **A trial of the scripts, on lengths cut by {bench.shrink}: no measurement.**"
        )
    return "\n".join(lines)


def write_into_page(blocks: dict[str, str]) -> None:
    """Each block replaces the lines between `<!-- NAME -->` and `<!-- end -->`."""
    page = PAGE.read_text()
    for name, block in blocks.items():
        before, mark, rest = page.partition(f"<!-- {name} -->\n")
        _, end, after = rest.partition("<!-- end -->")
        if not end:
            raise ValueError(f"{PAGE} has no place for {name}")
        page = f"{before}{mark}\n{block or 'Left out of this run.'}\n\n{end}{after}"
    PAGE.write_text(page)


def table_names(text: str) -> list[str]:
    if unknown := set(text.split(",")) - set(TABLES):
        raise argparse.ArgumentTypeError(f"{', '.join(unknown)} is not among {', '.join(TABLES)}")
    return [name for name in TABLES if name in text.split(",")]


def parsed_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("bench/run.sh", description="Times Saltus beside its peers.")
    add = parser.add_argument
    add("saltus", type=pathlib.Path, help=argparse.SUPPRESS)
    add("folder", nargs="?", type=pathlib.Path, help="the real series of docs/real-data.md")
    add("--only", type=table_names, default=list(TABLES), metavar="NAME,…", help=", ".join(TABLES))
    add(
        "--build",
        metavar="FOLDER",
        help="use its saltus, saltus-bench and python/, and build nothing",
    )
    add("--python", metavar="PROGRAM", help="use its peers, and install none")
    add("--shrink", type=int, default=1, metavar="N", help="cut the lengths, to try the scripts")
    add("--write", action="store_true", help="also put the tables in docs/performance.md")
    arguments = parser.parse_intermixed_args()
    if arguments.folder and not arguments.folder.is_dir():
        parser.error(f"{arguments.folder} is not a folder")
    if arguments.shrink < 1:
        parser.error("--shrink takes a whole number from 1")
    needs_bench = {"targets", "posterior", "scaling", "points", "live"} & set(arguments.only)
    for name in ["saltus"] + ["saltus-bench"] * bool(needs_bench):
        if not arguments.saltus.with_name(name).is_file():
            parser.error(f"{arguments.saltus.parent} has no {name}: build it, or leave out --build")
    return arguments


def main() -> None:
    arguments = parsed_arguments()
    bench = Bench(arguments.shrink)
    blocks = {}
    for name in arguments.only:
        start = time.perf_counter()
        blocks[name] = TABLES[name](bench, arguments.folder)
        print(f"### {name}\n\n{blocks[name]}\n", flush=True)
        print(f"{name} took {time.perf_counter() - start:.0f} s.", file=sys.stderr)
    blocks["machine"] = description(bench, arguments.saltus.parent)
    print(f"### machine\n\n{blocks['machine']}")
    if arguments.write:
        write_into_page(blocks)


if __name__ == "__main__":
    main()
