#!/usr/bin/env bash
# Builds the command line, installing what it needs, and denoises the Nile series.
set -euo pipefail
cd "$(dirname "$0")/.."
source cmake/packages.sh

require_packages "${library_packages[@]}" "${example_packages[@]}"
build examples saltus-cli
build/examples/saltus denoise examples/data/nile.csv -o build/nile.csv --plot build/nile.svg
echo "Wrote build/nile.csv and build/nile.svg. The program is build/examples/saltus."
