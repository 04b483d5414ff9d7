#!/usr/bin/env bash
# Builds the Python package for this machine, and times it beside the same calls from C++.
set -euo pipefail
cd "$(dirname "$0")/.."
source cmake/packages.sh

require_packages "${library_packages[@]}" "${example_packages[@]}" libbenchmark-dev python3-dev \
  python3-venv
python_environment build/python -r tests/python/requirements.txt
cmake_options=(-DSALTUS_BUILD_PYTHON=ON -DPython_EXECUTABLE="$PWD/build/python/bin/python")
build bench saltus-call _core_baseline _processor
OPENBLAS_NUM_THREADS=1 PYTHONPATH=build/bench/python build/python/bin/python -B bench/binding.py \
  build/bench/saltus-call
