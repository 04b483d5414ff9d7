#!/usr/bin/env bash
# Builds and runs the tests, installing what they need. Arguments go to ctest.
set -euo pipefail
cd "$(dirname "$0")/.."
source cmake/packages.sh

require_packages "${library_packages[@]}" "${example_packages[@]}" "${test_packages[@]}"
build tests
ctest --test-dir build/tests --parallel "$(getconf _NPROCESSORS_ONLN)" --output-on-failure "$@"
