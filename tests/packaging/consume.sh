#!/usr/bin/env bash
# consume.sh METHOD COMPILER [CMAKE OPTION...]: builds and runs a consumer outside the checkout.
set -euo pipefail
method=$1 compiler=$2
shift 2
root=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

cp -r "$root/tests/packaging/consumer" "$work"
mkdir "$work/saltus"
cp -r "$root"/{CMakeLists.txt,LICENSE,README.md,cmake,include} "$work/saltus"
source=$work/saltus
case $method in
  find_package)
    cmake -S "$source" -B "$work/staging" -DSALTUS_BUILD_EXAMPLES=OFF -DSALTUS_BUILD_TESTS=OFF
    cmake --install "$work/staging" --prefix "$work/prefix" >/dev/null
    rm -rf "$source" "$work/staging"
    ;;
  compiled) # what the build in $BUILD installs
    cmake --install "$BUILD" --prefix "$work/elsewhere" >/dev/null
    mv "$work/elsewhere" "$work/prefix"
    rm -r "$work/consumer"
    cp -r "$root/tests/packaging/compiled" "$work/consumer"
    ;;
  package) # the .deb and the tarball of the build in $BUILD, each unpacked as it would install
    # The builds for other processors would take minutes each; a script stands in for them below.
    cpack --config "$BUILD/CPackConfig.cmake" -D CPACK_SALTUS_LEVELS= -B "$work/packages" >/dev/null
    dpkg-deb --extract "$work"/packages/*.deb "$work/root"
    mkdir "$work/unpacked"
    tar -xf "$work"/packages/*.tar.gz -C "$work/unpacked" --strip-components 1
    diff -r "$work/root/usr" "$work/unpacked"
    mv "$work/root/usr" "$work/prefix"
    if grep -q 'CPACK_SALTUS_MARCH "-march' "$BUILD/CPackConfig.cmake" && find "$work/prefix" -name '*.a' | grep .; then
      echo "the package holds a library for this processor alone" >&2
      exit 1
    fi
    "$work/prefix/bin/saltus" denoise "$root/examples/data/nile.csv" --law poisson | grep '^1899,.*,0\.76'
    if [[ -e $BUILD/libsaltus-server.so ]]; then
      [[ $(timeout 2 "$work/prefix/bin/saltus" explore --port 0 || true) == http://127.0.0.1:* ]]
    fi
    if grep -qw avx2 /proc/cpuinfo; then
      tuned=$work/prefix/libexec/saltus/x86-64-v3/saltus
      printf '#!/bin/sh\necho "tuned $*"\n' | install -D /dev/stdin "$tuned"
      [[ $("$work/prefix/bin/saltus" fit x) == "tuned fit x" ]]
    fi
    method=find_package
    ;;
  FetchContent)
    git -C "$source" init -q -b main
    git -C "$source" add .
    git -C "$source" -c user.name=test -c user.email=test@example.invalid commit -qm snapshot
    source=file://$source
    ;;
esac

cmake -S "$work/consumer" -B "$work/build" -DMETHOD="$method" -DSALTUS_SOURCE="$source" \
  -DCMAKE_PREFIX_PATH="$work/prefix" -DCMAKE_CXX_COMPILER="$compiler" \
  -DCMAKE_EXPORT_COMPILE_COMMANDS=ON --no-warn-unused-cli "$@"
if grep -E -- ' -(W|O|march|fsanitize)' "$work/build/compile_commands.json"; then
  echo "a flag leaked into the consumer" >&2
  exit 1
fi
cmake --build "$work/build"
"$work/build/consumer" <"$root/examples/data/nile.csv"
if [[ $* == *EIGEN_FFT=ON* ]] && grep -q fftw_ "$work/build/consumer"; then
  echo "FFTW is still linked" >&2
  exit 1
fi
if [[ $method == compiled ]]; then
  "$work/build/wide"
  if cmake --build "$work/build" --target misaligned >"$work/log" 2>&1; then
    echo "a unit with another alignment was linked" >&2
    exit 1
  fi
  grep -q 'multiple definition.*agree_on_EIGEN_MAX_ALIGN_BYTES' "$work/log"
fi
