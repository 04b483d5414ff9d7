"""The manual's Python runs."""

import pathlib
import re
import shutil
import subprocess
import sys

import pytest

MANUAL = pathlib.Path(__file__).parents[1] / "manual"
PAGES = ["readme.md", "python.md", "tutorial.md", "migrating.md"]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), flags=re.S | re.M)


@pytest.mark.parametrize("page", PAGES)
def test_snippets_run(page, root, tmp_path, monkeypatch, capsys):
    shutil.copy(root / "examples/data/nile.csv", tmp_path)
    monkeypatch.chdir(tmp_path)
    code = blocks(MANUAL / page, "python")
    assert code
    exec(compile("\n".join(code), page, "exec"), {})
    if page == "tutorial.md":
        # Changed: the same code prints the numbers of today's choice of a model.
        assert capsys.readouterr().out == "".join(blocks(root / "docs" / page, "text"))
        assert {"nile.png", "events.csv"} <= {file.name for file in tmp_path.iterdir()}


def test_pandas_and_matplotlib_are_optional():
    script = """
import sys
sys.modules["pandas"] = sys.modules["matplotlib"] = None
import saltus
result = saltus.mmse(saltus.Gaussian(1), [1, None, 3], saltus.GaussianNoise(1))
print(round(result.mean[1], 9), "rows" in repr(result))
for call in (result.to_frame, result.plot):
    try:
        call()
    except ImportError as error:
        print(error)
"""
    lines = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    assert lines[0] == "2.0 True"
    assert "pip install pandas" in lines[1] and "pip install matplotlib" in lines[2]
