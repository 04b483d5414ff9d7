#!/usr/bin/env bash
# Reproduces the paper's experiments: redraws the figures of docs/study.md and prints its numbers.
set -euo pipefail
cd "$(dirname "$0")/.."
source cmake/packages.sh

require_packages "${library_packages[@]}" "${example_packages[@]}" libbenchmark-dev python3-matplotlib
build bench saltus-study
build/bench/saltus-study >build/study.csv
"$python" bench/study.py build/study.csv
