#!/usr/bin/env bash
# wheel.sh [--quick] [PIP OPTION...]: makes an sdist, a wheel from it and a new environment from that,
# and runs the Python tests there at each instruction set. The options go to `pip wheel`. With
# --quick, the wheel is not optimised, and is only imported and called.
set -euo pipefail
cd "$(dirname "$0")/../.."
source cmake/packages.sh

quick=
if [[ ${1:-} == --quick ]]; then
  quick=1
  set -- --config-settings=cmake.build-type=None "${@:2}"
fi

require_packages g++ python3-dev python3-venv
work=$PWD/build/wheel
rm -rf "$work"
python_environment "$work/python" build
[[ $quick ]] || python_environment "$work/python" -r tests/python/requirements.txt
"$work/python/bin/python" -m build --sdist --outdir "$work" . >/dev/null
"$work/python/bin/pip" wheel --quiet --no-deps --wheel-dir "$work" "$@" "$work"/saltus-*.tar.gz
"$work/python/bin/pip" install --quiet "$work"/saltus-*.whl

modules=("$work"/python/lib/*/site-packages/saltus/_core_*.so)
if readelf --dynamic "${modules[@]}" | grep NEEDED | grep -vE 'lib(c|m|stdc\+\+|gcc_s|pthread)\.so|ld-linux' ||
  grep -l fftw_ "${modules[@]}"; then
  echo "the wheel links more than the C++ runtime" >&2
  exit 1
fi
for level in baseline ""; do
  export SALTUS_INSTRUCTION_SET=$level SALTUS=$work/python/bin/saltus
  "$work/python/bin/python" -B -c '
import numpy, saltus
year, flow = numpy.loadtxt("examples/data/nile.csv", delimiter=",", skiprows=1).T
assert len(saltus.denoise(flow).events) == 1'
  "$SALTUS" denoise examples/data/nile.csv --law poisson | grep '^1899,.*,0\.76'
  [[ $quick ]] || "$work/python/bin/python" -B -m pytest -q -p no:cacheprovider
done
