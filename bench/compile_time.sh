#!/usr/bin/env bash
# The processor seconds that small programs take to compile, beside a small solve with Eigen.
set -euo pipefail
cd "$(dirname "$0")/.."
source cmake/packages.sh

require_packages "${library_packages[@]}" time

# seconds [FLAG...]: of the program on standard input.
seconds() {
  command time -f '%U %S' "${CXX:-g++}" -std=c++20 -O2 -Iinclude -isystem /usr/include/eigen3 "$@" \
    -xc++ -c - -o /dev/null 2>&1 | awk '{ print $1 + $2 }'
}
unit=$(seconds <<<'#include <Eigen/Dense>
double f(const Eigen::MatrixXd& a, const Eigen::VectorXd& b) { return a.ldlt().solve(b).eval()[0]; }')
echo "Eigen::LDLT: $unit s"

# report NAME [FLAG...]
report() { seconds "${@:2}" | awk -v name="$1" -v unit="$unit" '{ printf "%s: %.1f s, %.1f times\n", name, $1, $1 / unit }'; }
call='double f(const std::vector<double>& y) {
  return saltus::mmse(saltus::Process{saltus::CompoundPoisson{}}, y, saltus::GaussianNoise{}).mean[0]; }'
own=$'#include <saltus/estimators/mmse.hpp>\n#include <saltus/laws/compound_poisson.hpp>\n'$call
all=$'#include <saltus/saltus.hpp>\n'$call
report "mmse, its own headers" <<<"$own"
report "mmse, saltus.hpp" <<<"$all"
report "mmse, its own headers, saltus::compiled" -DSALTUS_COMPILED <<<"$own"
report "mmse, saltus.hpp, saltus::compiled" -DSALTUS_COMPILED <<<"$all"
report "denoise, its own header, saltus::compiled" -DSALTUS_COMPILED <examples/nile.cpp
