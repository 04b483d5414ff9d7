#!/usr/bin/env bash
# holdout.sh FOLDER: scores predictions of held-out samples on the folder's .csv and .dat files.
set -euo pipefail
folder=$(realpath "${1:?usage: holdout.sh FOLDER}")
cd "$(dirname "$0")/.."
source cmake/packages.sh

require_packages "${library_packages[@]}" "${example_packages[@]}" libbenchmark-dev
build bench saltus-holdout
build/bench/saltus-holdout "$folder"
