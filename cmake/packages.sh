# shellcheck shell=bash disable=SC2034
# Sourced by the run scripts.

library_packages=(g++ cmake ninja-build libeigen3-dev libfftw3-dev)
example_packages=(nlohmann-json3-dev pkg-config libcpp-httplib-dev libjs-dygraphs
  libcctz-dev tzdata)
test_packages=(catch2 git python3 python3-dev python3-venv dpkg-dev file)
portable_packages=(clang-19 libc++-19-dev libc++abi-19-dev g++-aarch64-linux-gnu qemu-user
  g++-mingw-w64-x86-64-posix python3-pip)

# Debian's Python modules are for its own interpreter, whatever comes first on the path.
python=python3
[[ -x /usr/bin/python3 ]] && python=/usr/bin/python3

# Installs the Debian packages that are absent. On other systems CMake names what it cannot find.
require_packages() {
  if ! command -v dpkg-query >/dev/null || ! command -v apt-get >/dev/null; then
    command -v cmake >/dev/null && return
    echo "CMake is missing. Install this system's equivalents of: $*" >&2
    exit 1
  fi
  local package missing=() as_root=()
  for package; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] ||
      missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "Packages are missing. As root, run: apt-get install ${missing[*]}" >&2
      exit 1
    fi
    as_root=(sudo)
  fi
  echo "Installing ${missing[*]}" >&2
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# python_environment FOLDER PIP_ARGUMENT...: a virtual environment with these packages of PyPI.
python_environment() {
  [[ -x $1/bin/pip ]] || "$python" -m venv "$1" || return
  "$1/bin/pip" install --quiet --no-compile "${@:2}"
}

# build PRESET [TARGET...]: configures, with any cmake_options, and builds in build/PRESET.
cmake_options=()
build() {
  local preset=$1 generator=() ninja
  shift
  # The system's comes first. Before 1.12 it starts units as they are declared, the longest first;
  # later ones leave the tests' unit to run alone at the end.
  [[ ! -e build/$preset/CMakeCache.txt ]] && ninja=$(PATH=/usr/bin:$PATH command -v ninja) &&
    generator=(-G Ninja -DCMAKE_MAKE_PROGRAM="$ninja")
  cmake --preset "$preset" "${generator[@]}" "${cmake_options[@]}" --log-level=WARNING >/dev/null
  cmake --build "build/$preset" --parallel "$(getconf _NPROCESSORS_ONLN)" ${1:+--target "$@"}
}
