#!/usr/bin/env bash
# peers.sh [FOLDER]: installs the pinned peers in build/peers, scores them beside Saltus for
# docs/real-data.md, and redraws the figures that come of it. FOLDER holds real series.
set -euo pipefail
folder=${1:+$(realpath "$1")}
cd "$(dirname "$0")/.."
source cmake/packages.sh

require_packages "${library_packages[@]}" "${example_packages[@]}" python3-venv python3-dev libbenchmark-dev time
build examples saltus-cli
build bench saltus-cli saltus-bench
python_environment build/peers --requirement bench/peers.txt
build/peers/bin/python -B bench/hard_trace.py build/examples/saltus docs/figures/hard_trace.png
build/peers/bin/python -B bench/signals.py build/examples/saltus 100 docs/figures/reliability.svg
build/peers/bin/python -B bench/alerts.py build/bench/saltus ${folder:+"$folder/labelled"}
build/peers/bin/python -B bench/levels.py build/examples/saltus ${folder:+"$folder"}
[[ -z $folder ]] || build/peers/bin/python -B bench/instruments.py build/examples/saltus "$folder"
[[ -z $folder ]] || build/peers/bin/python -B bench/forecasts.py build/examples/saltus "$folder"
