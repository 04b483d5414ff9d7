#!/usr/bin/env bash
# run.sh [SECONDS]: fuzzes the readers under ASan and UBSan. Findings land in build/fuzz.
set -euo pipefail
cd "$(dirname "$0")/../.."
source cmake/packages.sh

require_packages clang-19 libclang-rt-19-dev nlohmann-json3-dev libeigen3-dev libcctz-dev tzdata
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
seed 9 '\0~V\nWRAP. YES:\n~W\nNULL. -9:\n~C\nD.M :\nA.V :\n~A\n1\n2\n2\n-9\n'
seed 10 '\0LabVIEW Measurement\t\nX_Columns\tNo\nY_Unit_Label\tV\nX0\t0,5\nDelta_X\t1\nX_Value\ta\n\t1,5\n'
seed 11 '\0ATF\t1.0\n1\t2\n"a=b"\n"Time (s)"\tI\n0\t1\n'
seed 12 '\0RIFF\0\0\0\0WAVEfmt \x10\0\0\0\1\0\1\0\4\0\0\0\0\0\0\0\2\0\x10\0data\4\0\0\0abcd'
seed 13 "\0\x93NUMPY\1\0\x55\0{'descr':[('t','<M8[ns]'),('','|V1'),('v','<f2',(2,))],'fortran_order':0,'shape':(1,)}12345678abcd"
seed 14 '\0# missing: -999\nX,A,Start,Increment\nSequence,V,1,2\n0,(1)\n1,2-\nTotal,3\n'
seed 15 '\0#  t    v\n23:58  1\n23:59  2\n00:00  3\n00:01  1\n'
seed 16 '\xa0t,v\n2023-302T02:00,1\n2023W437T0230,2\n20231029T02,3\n2023-10-29 02:30,4\n'
seed 17 '\0t,v\n3,1\n4,1\n5,1\n6,2\n7,1\n0,3\n1,1\n2,1\n3,4\n'
seed 18 '\0{"ts":1700000000000000001,"y":NaN}\n{"y":"<2 mV","ts":1700000000000000009}\n'
seed 19 '\0year,doy,hr,min,y\n2020,5,1,30,1 m3/s\n2020,5,2,0,>2 L/s\n'
seed 20 '\xa0date,time,y\n20211031,0230,-€1\n20211101,0130,€2\n'
seed 21 '\0k,2020-01,2020-02,2020-03\na,1,2,3\n'
seed 22 '\0LabVIEW Measurement\t\nSamples\t2\t1\nDate\t2021/07/08\nTime\t11:00\nDelta_X\t1\t2\nX_Value\ta\tb\n\t1\t2\n\t3\n'
printf '#include "%s"\n' "$PWD"/tests/fuzz/readers.cpp "$PWD"/examples/program/io/*.cpp \
  "$PWD"/examples/program/app/model{,_file}.cpp >build/fuzz/all.cpp
clang++-19 -std=c++20 -O1 -g -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all \
  -D_GLIBCXX_ASSERTIONS -Iinclude -Iexamples/program -isystem /usr/include/eigen3 build/fuzz/all.cpp \
  -lcctz -o build/fuzz/readers
cd build/fuzz
./readers corpus -max_total_time="${1:-600}" -max_len=400 -timeout=10 -print_final_stats=1
