#!/usr/bin/env bash
# Builds the command line, installing what it needs, and denoises the Nile series.
set -euo pipefail
cd "$(dirname "$0")/.."
source cmake/packages.sh

require_packages "${library_packages[@]}" "${example_packages[@]}"
build examples saltus-cli
# So that `cmake --install build` installs this build, unless build/ is one itself.
[[ -e build/CMakeCache.txt ]] ||
  echo "include(\"\${CMAKE_CURRENT_LIST_DIR}/examples/cmake_install.cmake\")" >build/cmake_install.cmake
build/examples/saltus denoise examples/data/nile.csv -o build/nile.csv --plot build/nile.svg
echo "Wrote build/nile.csv and build/nile.svg. The program is build/examples/saltus."
