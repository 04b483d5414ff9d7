#!/usr/bin/env bash
# Builds and runs the tests, installing what they need. Arguments go to ctest.
set -euo pipefail
cd "$(dirname "$0")/.."
source cmake/packages.sh

require_packages "${library_packages[@]}" "${example_packages[@]}" "${test_packages[@]}"
# The C++ side needs nothing of PyPI, so without it only the Python package goes untested.
if python_environment build/python -r tests/python/requirements.txt; then
  cmake_options=(-DSALTUS_BUILD_PYTHON=ON -DPython_EXECUTABLE="$PWD/build/python/bin/python")
else
  cmake_options=(-DSALTUS_BUILD_PYTHON=OFF)
  trap 'echo "The Python package was NOT tested: its requirements could not be installed." >&2' EXIT
  [[ ! ${SALTUS_REQUIRE_PYTHON:-} ]] || exit 1
fi
build tests
ctest --test-dir build/tests --parallel "$(getconf _NPROCESSORS_ONLN)" --output-on-failure "$@"
