"""What a release's tests and manual held is still held, by today's or in the release's folder.

`released_test.py CHECKOUT` prints a release's list.
"""

import ast
import hashlib
import pathlib
import re
import sys
import unittest

ROOT = pathlib.Path(__file__).resolve().parents[2]
SCRIPTS = ("tests/cli/*_test.py", "tests/python/test_*.py")
PAGES = ("README.md", "docs/*.md")
# These read today's tree or the stored models, and so follow them.
NOT_HELD = re.compile("manual_test|headers_test|stored_test|released_test|test_stored_models")


def fingerprints(root, scripts=SCRIPTS, pages=PAGES):
    """Maps a digest of each test's and each snippet's text to its name."""
    texts = []
    for file in (file for pattern in scripts for file in sorted(root.glob(pattern))):
        source = file.read_text()
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.FunctionDef) and node.name.startswith("test_"):
                texts.append((f"{file.name}::{node.name}", ast.get_source_segment(source, node)))
    for page in (page for pattern in pages for page in sorted(root.glob(pattern))):
        for block in re.findall(r"^```(?:cpp|python|sh)\n(.*?)^```", page.read_text(), re.S | re.M):
            texts.append((page.name, block))
    return {
        hashlib.sha1(text.encode()).hexdigest()[:10]: name
        for name, text in texts
        if not NOT_HELD.search(name)
    }


class Released(unittest.TestCase):
    def test_nothing_that_was_released_has_gone(self):
        lists = sorted(ROOT.glob("tests/released/*/held.txt"))
        self.assertTrue(lists)
        for listed in lists:
            held = fingerprints(ROOT)
            held |= fingerprints(listed.parent, ("*_test.py", "python/test_*.py"), ("manual/*.md",))
            gone = [line for line in listed.read_text().splitlines() if line[:10] not in held]
            self.assertEqual(gone, [], f"keep their released form in {listed.parent.name}")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        unittest.main()
    for digest, name in fingerprints(pathlib.Path(sys.argv[1])).items():
        print(digest, name)
