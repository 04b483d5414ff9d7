"""snippets.py OUT.cpp PAGE...: makes a test case of each page's C++ blocks, in order.

Blocks may use `times` and `values`, the Nile series. A line `expression;  // ≈ number` is checked
to the digits shown.
"""

import pathlib
import re
import sys


def checked(line):
    claim = re.fullmatch(r"(.*);\s*// ≈ (-?\d+\.?(\d*)).*", line)
    if not claim:
        return line
    return f"CHECK_THAT(double({claim[1]}), WithinAbs({claim[2]}, 0.51e-{len(claim[3])}));"


cases = ['#include "support/common.hpp"', '#pragma GCC diagnostic ignored "-Wunused-variable"']
cases.append('#pragma GCC diagnostic ignored "-Wunused-but-set-variable"')
for page in map(pathlib.Path, sys.argv[2:]):
    blocks = re.findall(r"^```cpp\n(.*?)^```", page.read_text(), flags=re.S | re.M)
    if blocks:
        name = "/".join(page.parts[-3 if page.parent.name == "manual" else -2 :])
        cases.append(f'TEST_CASE("The snippets of {name}", "[docs]") {{')
        cases.append("const VectorXd times = even_times(100).array() + 1871;")
        cases.append("const std::vector<double> values = nile_flow();")
        cases += [checked(line) for block in blocks for line in block.splitlines()] + ["}"]
pathlib.Path(sys.argv[1]).write_text("\n".join(cases) + "\n")
