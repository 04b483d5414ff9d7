#!/usr/bin/env bash
# wheel.sh [PIP OPTION...]: makes an sdist, a wheel from it and a new environment from that, and runs
# the Python tests there at each instruction set. The options go to `pip wheel`.
set -euo pipefail
cd "$(dirname "$0")/../.."
source cmake/packages.sh

require_packages g++ python3-dev python3-venv
work=$PWD/build/wheel
rm -rf "$work"
python_environment "$work/python" build -r tests/python/requirements.txt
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
  SALTUS_INSTRUCTION_SET=$level SALTUS=$work/python/bin/saltus \
    "$work/python/bin/python" -B -m pytest -q -p no:cacheprovider
done
