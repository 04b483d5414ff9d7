#!/usr/bin/env bash
# The processor seconds that small programs, examples/run.sh and the wheel take to build, beside
# a small solve with Eigen.
set -euo pipefail
cd "$(dirname "$0")/.."
source cmake/packages.sh

require_packages "${library_packages[@]}" "${example_packages[@]}" time git python3-dev python3-venv
export CCACHE_DISABLE=1
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# seconds COMMAND...
seconds() {
  command time -o "$work/time" -f '%U %S' "$@" >"$work/log" 2>&1 || { cat "$work/log" >&2 && exit 1; }
  awk '{ print $1 + $2 }' "$work/time"
}
compile=("${CXX:-g++}" -std=c++20 -O2 -Iinclude -isystem /usr/include/eigen3 -xc++ -c - -o /dev/null)
unit=$(seconds "${compile[@]}" <<<'#include <Eigen/Dense>
double f(const Eigen::MatrixXd& a, const Eigen::VectorXd& b) { return a.ldlt().solve(b).eval()[0]; }')
echo "Eigen::LDLT: $unit s"

# report NAME COMMAND...
report() { seconds "${@:2}" | awk -v name="$1" -v unit="$unit" '{ printf "%s: %.1f s, %.1f times\n", name, $1, $1 / unit }'; }
call='double f(const std::vector<double>& y) {
  return saltus::mmse(saltus::Process{saltus::CompoundPoisson{}}, y, saltus::GaussianNoise{}).mean[0]; }'
own=$'#include <saltus/estimators/mmse.hpp>\n#include <saltus/laws/compound_poisson.hpp>\n'$call
all=$'#include <saltus/saltus.hpp>\n'$call
report "mmse, its own headers" "${compile[@]}" <<<"$own"
report "mmse, saltus.hpp" "${compile[@]}" <<<"$all"
report "mmse, its own headers, saltus::compiled" "${compile[@]}" -DSALTUS_COMPILED <<<"$own"
report "mmse, saltus.hpp, saltus::compiled" "${compile[@]}" -DSALTUS_COMPILED <<<"$all"
report "denoise, its own header" "${compile[@]}" <examples/nile.cpp
report "denoise, its own header, saltus::compiled" "${compile[@]}" -DSALTUS_COMPILED <examples/nile.cpp

git clone --quiet . "$work/clone"
report "examples/run.sh, from a clean clone" "$work/clone/examples/run.sh"
python_environment "$work/python" pip
report "the wheel" "$work/python/bin/pip" wheel --no-deps --wheel-dir "$work" "$work/clone"
