"""Runs the command line in a scratch folder, as a user would."""

import csv
import io
import os
import pathlib
import struct
import subprocess
import tempfile
import unittest

SALTUS = os.environ["SALTUS"]
ROOT = pathlib.Path(__file__).resolve().parents[2]
NILE = ROOT / "examples/data/nile.csv"
GIVEN = "--law gaussian --sigma 1 --noise 2"


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def column(rows, name):
    return [float(row[name]) for row in rows]


def npy(kind, shape, data, fortran=False):
    header = f"{{'descr': {kind!r}, 'fortran_order': {fortran}, 'shape': {shape}, }}\n"
    return b"\x93NUMPY\x01\x00" + struct.pack("<H", len(header)) + header.encode("latin-1") + data


class Case(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = pathlib.Path(scratch.name)

    def write(self, name, content):
        (self.folder / name).write_bytes(content.encode() if isinstance(content, str) else content)

    def read(self, name):
        return (self.folder / name).read_text()

    def call(self, words, *more, text=""):
        command = [SALTUS, *words.split(), *map(str, more)]
        return subprocess.run(
            command, cwd=self.folder, input=text, capture_output=True, text=True, timeout=120
        )

    def run_ok(self, words, *more, text=""):
        result = self.call(words, *more, text=text)
        self.assertEqual(result.returncode, 0, result.stderr)
        return result

    def table(self, words, *more, text=""):
        return rows_of(self.run_ok(words, *more, text=text).stdout)

    def refused(self, words, *causes, text=""):
        result = self.call(words, text=text)
        self.assertIn(result.returncode, (1, 2), result.stderr)
        self.assertEqual(result.stdout, "")
        for cause in causes:
            self.assertIn(cause, result.stderr)

    def assert_close(self, actual, expected, tolerance):
        self.assertEqual(len(actual), len(expected))
        for a, b in zip(actual, expected):
            self.assertAlmostEqual(a, b, delta=tolerance)


class ArrayCase(Case):
    """Sees what was read of standard input through a .npy output, whose times are numbers."""

    def read_as(self, text, flags=""):
        self.said = self.run_ok(f"denoise - {GIVEN} -o a.npy {flags}", text=text).stderr
        return self.written()

    def written(self):
        """Give the times as the library counts them, from the first; and the values."""
        data = (self.folder / "a.npy").read_bytes()
        width = int(data[:128].split(b",")[3].strip(b" )"))
        numbers = [number for (number,) in struct.iter_unpack("d", data[128:])]
        self.first = numbers[0]
        return [time - numbers[0] for time in numbers[::width]], numbers[1::width]


class ReaderCase(Case):
    """Runs on a file `d`, under a model that is given."""

    def denoised(self, content, flags=""):
        self.write("d", content)
        result = self.run_ok(f"denoise d {GIVEN} {flags}")
        self.summary = result.stderr
        return rows_of(result.stdout)

    def estimate(self, content, flags=""):
        return column(self.denoised(content, flags), "estimate")

    def rejects(self, content, *causes, flags=""):
        self.write("d", content)
        self.refused(f"denoise d {GIVEN} {flags}", *causes)
