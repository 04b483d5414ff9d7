#!/usr/bin/env bash
# run.sh [FILTER]: builds for this machine, and times Saltus beside statsmodels.
set -euo pipefail
cd "$(dirname "$0")/.."
source cmake/packages.sh

require_packages "${library_packages[@]}" "${example_packages[@]}" libbenchmark-dev \
  python3-statsmodels time
build bench saltus-bench saltus-cli
OPENBLAS_NUM_THREADS=1 "$python" bench/compare.py build/bench "$@"
