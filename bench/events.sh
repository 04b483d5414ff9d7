#!/usr/bin/env bash
# events.sh [FOLDER]: scores the events of the call with no options, on simulated backgrounds along
# with its bands, or on the folder's real series.
set -euo pipefail
folder=${1:+$(realpath "$1")}
cd "$(dirname "$0")/.."
source cmake/packages.sh

require_packages "${library_packages[@]}" "${example_packages[@]}" libbenchmark-dev python3-numpy time
build bench saltus-cli
if [[ $folder ]]; then
  "$python" -B bench/real_data.py build/bench/saltus "$folder"
  "$python" -B bench/labelled.py build/bench/saltus "$folder/labelled"
else
  "$python" -B bench/backgrounds.py build/bench/saltus
  "$python" -B bench/bands.py build/bench/saltus
fi
