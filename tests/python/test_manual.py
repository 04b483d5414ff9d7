"""The manual's Python runs, and the package documents itself."""

import inspect
import os
import re
import shutil
import subprocess
import sys

import pytest

import saltus

PAGES = ["README.md", "docs/python.md", "docs/tutorial.md", "docs/migrating.md"]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), flags=re.S | re.M)


@pytest.fixture(autouse=True)
def cases(root, tmp_path):
    shutil.copy(root / "examples/data/cases.csv", tmp_path)


@pytest.mark.parametrize("page", PAGES)
def test_snippets_run(page, root, tmp_path, monkeypatch, capsys):
    shutil.copy(root / "examples/data/nile.csv", tmp_path)
    monkeypatch.chdir(tmp_path)
    code = blocks(root / page, "python")
    assert code
    exec(compile("\n".join(code), page, "exec"), {})
    if page == "docs/tutorial.md":
        assert capsys.readouterr().out == "".join(blocks(root / page, "text"))
        assert {"nile.png", "events.csv"} <= {file.name for file in tmp_path.iterdir()}


def test_every_public_name_has_a_docstring_and_is_in_the_manual(root):
    manual = (root / "docs/python.md").read_text()
    for name in set(saltus.__all__) - {"__version__"}:
        value = getattr(saltus, name)
        assert value.__doc__ and not value.__doc__.startswith(f"{name}("), name
        assert re.search(rf"\b{name}\b", manual), name
        for member, inner in vars(value).items() if inspect.isclass(value) else ():
            if not member.startswith("_") and (callable(inner) or isinstance(inner, property)):
                assert inner.__doc__, f"{name}.{member}"


def test_the_stubs_name_what_the_module_has():
    folder = os.path.dirname(saltus.__file__)
    with open(f"{folder}/_core.pyi") as stubs:
        declared = set(re.findall(r"^(?:def |class )?([a-zA-Z]\w*)[(:]", stubs.read(), re.M))
    assert declared == {name for name in dir(saltus._core) if not name.startswith("_")}
    assert os.path.exists(f"{folder}/py.typed")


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
