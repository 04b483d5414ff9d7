#!/usr/bin/env bash
# run.sh [FOLDER] [--only NAME,…] [--build FOLDER] [--python PROGRAM] [--shrink N] [--write]
# Times Saltus beside its peers, and prints the tables of docs/performance.md, which says more.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
# shellcheck source=cmake/packages.sh
source "$root/cmake/packages.sh"

built='' peers='' previous=''
for word; do
  case $previous in
    --build) built=$word ;;
    --python) peers=$word ;;
  esac
  case $word in
    --build=*) built=${word#*=} ;;
    --python=*) peers=${word#*=} ;;
    -h | --help) sed -n '2,3s/^# //p' "$0" && exit ;;
  esac
  previous=$word
done

if [[ ! $peers ]]; then
  require_packages python3-venv python3-dev python3-statsmodels time
  peers=$root/build/peers/bin/python
  if ! python_environment "$root/build/peers" --requirement "$root/bench/peers.txt" >&2; then
    echo "The peers could not be installed from PyPI. Those that the system has are used." >&2
    peers=$python
  fi
fi

if [[ ! $built ]]; then
  require_packages "${library_packages[@]}" "${example_packages[@]}" libbenchmark-dev time
  built=$root/build/bench targets=(saltus-bench saltus-cli)
  cmake_options=(-DSALTUS_BUILD_PYTHON=OFF)
  if "$peers" -c 'import nanobind' 2>/dev/null; then
    executable=$("$peers" -c 'import sys; print(sys.executable)')
    cmake_options=(-DSALTUS_BUILD_PYTHON=ON -DPython_EXECUTABLE="$executable")
    targets+=(_core_baseline _processor)
  fi
  (cd "$root" && build bench "${targets[@]}") >&2
fi

OPENBLAS_NUM_THREADS=1 PYTHONPATH=$built/python${PYTHONPATH:+:$PYTHONPATH} \
  "$peers" -B "$root/bench/timings.py" "$built/saltus" "$@"
