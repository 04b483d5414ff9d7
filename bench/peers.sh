#!/usr/bin/env bash
# peers.sh [FOLDER]: installs the pinned peers in build/peers, and times and scores them beside the
# call with no options. FOLDER holds real series, as for events.sh.
set -euo pipefail
folder=${1:+$(realpath "$1")}
cd "$(dirname "$0")/.."
source cmake/packages.sh

require_packages "${library_packages[@]}" "${example_packages[@]}" python3-venv python3-dev time
build examples saltus-cli
"$python" -m venv build/peers
build/peers/bin/pip install --quiet --requirement bench/peers.txt ||
  echo "Peers that could not be installed are left out." >&2
build/peers/bin/python -B bench/signals.py build/examples/saltus 100 docs/figures/reliability.svg
build/peers/bin/python -B bench/peers.py build/examples/saltus ${folder:+"$folder"}
build/peers/bin/python -B bench/channels.py build/examples/saltus
[[ -z $folder ]] || build/peers/bin/python -B bench/instruments.py build/examples/saltus "$folder"
