"""The released manuals' commands run, and stored models open whole."""

import json
import os
import shutil
import subprocess
import unittest

from harness import NILE, ROOT, SALTUS, Case, column, rows_of

RELEASED = ROOT / "tests/released"
# A thousandth of the noise sd, and ten times the default tolerance.
USUAL_ALLOWANCE = 0.13
# An approximate result, which the release itself moves by 1.6 at a tolerance of 1e-8.
ALLOWANCES = {"2-kinks": 0.35}


class Stored(Case):
    def test_the_manuals_commands_run(self):
        shutil.copy(NILE, self.folder)
        path = f"{os.path.dirname(SALTUS)}:{os.environ['PATH']}"
        scripts = sorted(RELEASED.glob("*/manual/commands.sh"))
        self.assertTrue(scripts)
        for script in scripts:
            result = subprocess.run(
                ["bash", script], cwd=self.folder, env={"PATH": path}, capture_output=True
            )
            self.assertEqual(result.returncode, 0, result.stderr)

    def test_model_files_give_what_they_gave(self):
        formats = set()
        for file in sorted((RELEASED / "models").glob("*.json")):
            with self.subTest(file.name):
                stored = json.loads(file.read_text())
                formats.add(stored["format"])
                rows = self.table("denoise --report r.json --model", file, NILE)[::10]
                expected = rows_of(file.with_suffix(".csv").read_text())
                for name in ("estimate", "sd"):
                    allowance = ALLOWANCES.get(file.stem, USUAL_ALLOWANCE)
                    self.assert_close(column(rows, name), column(expected, name), allowance)
                written = json.loads(self.read("r.json"))
                for key in ("format", "law", "noise", "poles", "start", "level", "parts"):
                    self.assertEqual(written.get(key), stored.get(key), key)
        self.assertEqual(formats, {1, 2, 3})


if __name__ == "__main__":
    unittest.main()
