#!/usr/bin/env bash
# run.sh [SECONDS]: fuzzes the readers under ASan and UBSan. Findings land in build/fuzz.
set -euo pipefail
cd "$(dirname "$0")/../.."
source cmake/packages.sh

require_packages clang-19 libclang-rt-19-dev nlohmann-json3-dev libeigen3-dev
mkdir -p build/fuzz/corpus
seed() { printf '%b' "$2" >"build/fuzz/corpus/seed$1"; }
seed 1 '\0Title\n# note\n"time",value\r\n0,"1,200.5"\n1,NA\n'
seed 2 '\1sep=;\nd;y\n27.2.2020 10:00:01,5;1.200,5\n1.3.2020 11:00;:\n'
seed 3 '\2Feb 27, 2020 1:00 PM +01:00\t1e3\n1999M11\t2\n'
seed 4 '\0\xff\xfe1\0 \x002\0\n\x003\0 \x004\0'
seed 5 "\0\x93NUMPY\1\0\x3a\0{'descr': '<i2', 'fortran_order': False, 'shape': (2, 2),}12345678"
seed 6 '\x1etime,value\n2020-01-01T00:00:00Z,1\n2020-01-02T00:00:00Z,2\n'
seed 7 '\x1f{"format":1,"law":{"name":"vg","shape":1},"noise":{"name":"student"},"poles":["-1+2j","-1-2j"]}'
seed 8 '\x1f{"format":2,"parts":[{"kind":"cycle","period":3,"harmonics":[{"multiple":2}]},{"kind":"red","poles":[-1]}]}'
printf '#include "%s"\n' "$PWD"/tests/fuzz/readers.cpp "$PWD"/examples/io/*.cpp \
  "$PWD"/examples/app/model{,_file}.cpp >build/fuzz/all.cpp
clang++-19 -std=c++20 -O1 -g -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all \
  -D_GLIBCXX_ASSERTIONS -Iinclude -Iexamples -isystem /usr/include/eigen3 build/fuzz/all.cpp -o build/fuzz/readers
cd build/fuzz
./readers corpus -max_total_time="${1:-600}" -max_len=400 -timeout=10 -print_final_stats=1
