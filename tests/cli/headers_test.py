"""Checks the headers' structure, and that units for different processors share no engine."""

import os
import platform
import re
import subprocess
import unittest

from harness import ROOT, Case

BASE = ROOT / "include/saltus"
INCLUDES = {
    str(header.relative_to(BASE)): re.findall(r"#include <saltus/(.*)>", header.read_text())
    for header in BASE.rglob("*.hpp")
}


def reaches(header, target):
    return header == target or any(reaches(other, target) for other in INCLUDES[header])


class Headers(Case):
    def test_includes_point_one_way(self):
        layers = ["detail/numerics", "detail/densities", "laws", "operators", "detail/prior"]
        layers += ["model", "detail", "estimators", "automatic", "saltus.hpp", "compiled"]

        def layer(path):
            return next(k for k, name in enumerate(layers) if path.startswith(name))

        for header, others in INCLUDES.items():
            for other in others:
                self.assertLessEqual(layer(other), layer(header), f"{header} includes {other}")

    def test_detail_is_opened_only_inside_the_instruction_set(self):
        for header in INCLUDES:
            if re.search(r"^namespace (saltus::)?detail", (BASE / header).read_text(), re.M):
                self.assertTrue(reaches(header, "detail/numerics/instruction_set.hpp"), header)

    @unittest.skipUnless(platform.machine() == "x86_64", "the targets are those of x86-64")
    def test_packs_of_different_widths_have_different_symbols(self):
        self.write(
            "unit.cpp",
            "#include <saltus/detail/numerics/pack.hpp>\n"
            "double f(const double* x) { return saltus::detail::largest(x, 9); }\n",
        )
        symbols = []
        for target in ("x86-64", "x86-64-v3"):
            flags = ["-std=c++20", f"-march={target}", f"-I{BASE.parent}"]
            command = [os.environ["CXX"], *flags, "-I", os.environ["EIGEN"], "-c", "unit.cpp"]
            subprocess.run(command, cwd=self.folder, check=True)
            listed = subprocess.check_output(["nm", "unit.o"], cwd=self.folder, text=True)
            symbols.append(set(re.findall(r" W (\w*saltus\w*)", listed)))
        self.assertTrue(all(any("Pack" in name for name in names) for names in symbols))
        self.assertEqual(symbols[0] & symbols[1], set())


if __name__ == "__main__":
    unittest.main()
