#!/usr/bin/env bash
# blends.sh [COUNT] [FIRST_SEED]: runs `denoise` on random blends under ASan and UBSan.
set -euo pipefail
cd "$(dirname "$0")/../.."
source cmake/packages.sh

require_packages "${library_packages[@]}" "${test_packages[@]}" clang-19 libclang-rt-19-dev
cmake -S . -B build/blends -G Ninja --log-level=WARNING -DCMAKE_CXX_COMPILER=clang++-19 \
  -DCMAKE_CXX_FLAGS_RELEASE=-O1 -DSALTUS_BUILD_EXAMPLES=OFF -DSALTUS_SANITIZE=address,undefined \
  -DSALTUS_TEST_FILES=automatic/blends_test.cpp
cmake --build build/blends --target saltus-tests
SALTUS_BLENDS=${1:-3000} SALTUS_FIRST_BLEND=${2:-0} build/blends/saltus-tests
