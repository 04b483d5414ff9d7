#!/usr/bin/env bash
# no_options.sh [FOLDER] [--only TEXT]: times the whole call with no options beside statsmodels.
# FOLDER holds real series, as for events.sh.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
# shellcheck source=cmake/packages.sh
source "$root/cmake/packages.sh"

require_packages "${library_packages[@]}" "${example_packages[@]}" python3-statsmodels time
(cd "$root" && build examples saltus-cli)
OPENBLAS_NUM_THREADS=1 "$python" -B "$root/bench/no_options.py" "$root/build/examples/saltus" "$@"
