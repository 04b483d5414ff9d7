"""Runs the manual's shell snippets and programs, and checks that its names are all in use."""

import os
import pathlib
import re
import shutil
import subprocess
import unittest

from harness import NILE, ROOT, SALTUS, Case

PROGRAMS = pathlib.Path(SALTUS).parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), flags=re.S | re.M)


class Manual(Case):
    def test_shell_snippets_run(self):
        shutil.copy(NILE, self.folder)
        for page in PAGES:
            for block in blocks(page, "sh"):
                if block.startswith(("saltus ", "awk ")):  # the others are the build's own scripts
                    with self.subTest(block):
                        result = subprocess.run(
                            ["bash", "-eo", "pipefail", "-c", block],
                            cwd=self.folder,
                            env={"PATH": f"{PROGRAMS}:{os.environ['PATH']}"},
                            capture_output=True,
                        )
                        self.assertEqual(result.returncode, 0, result.stderr)

    def test_the_readme_shows_the_example_and_its_output(self):
        (code,) = blocks(PAGES[0], "cpp")
        self.assertIn(code, (ROOT / "examples/nile.cpp").read_text())
        flow = "\n".join(line.split(",")[1] for line in NILE.read_text().splitlines()[1:])
        output = subprocess.check_output([PROGRAMS / "nile"], input=flow, text=True)
        self.assertIn(output, blocks(PAGES[0], "text"))

    def test_the_entry_that_the_manual_shows_is_the_real_one(self):
        (entry,) = blocks(ROOT / "docs/extending.md", r"c\+\+")
        self.assertIn(entry, (ROOT / "include/saltus/automatic/table/parts/drift.hpp").read_text())

    def test_the_gallery_removes_noise(self):
        output = subprocess.check_output([PROGRAMS / "gallery"], cwd=self.folder, text=True)
        gains = [float(gain) for gain in re.findall(r"([\d.]+) dB", output)]
        self.assertEqual(len(gains), len(list(self.folder.glob("*.svg"))))
        self.assertGreater(min(gains), 6)

    def test_links_lead_somewhere(self):
        for page in PAGES:
            prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(), flags=re.DOTALL)
            for target in re.findall(r"\]\(([^)#:]+)[)#]", prose):
                self.assertTrue((page.parent / target).exists(), f"{page.name}: {target}")

    def test_every_public_name_is_used_in_the_manual(self):
        used = "".join(block for page in PAGES for block in blocks(page, "cpp"))
        for header in (ROOT / "include/saltus").glob("[!d]*/*.hpp"):
            text = header.read_text()
            if "namespace saltus {" not in text:
                continue
            text = re.sub(
                r"^namespace detail \{.*?^\}  // namespace detail", "", text, flags=re.S | re.M
            )
            types = r"^(?:class|struct|concept|using|enum class|inline constexpr \w+) (\w+)"
            functions = r"^(?!template|requires)(?:[\w:<>.,]+ )+(\w+)\("
            for name in re.findall(types, text, re.M) + re.findall(functions, text, re.M):
                self.assertTrue(re.search(rf"saltus::{name}\b", used), f"{header.name}: {name}")


if __name__ == "__main__":
    unittest.main()
