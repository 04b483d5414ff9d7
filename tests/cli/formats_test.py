import io
import math
import struct
import unittest
import wave
from xml.etree import ElementTree

from harness import GIVEN, ReaderCase, npy

LAS = """# A log
~Version
 VERS.  {version} : the standard
 WRAP.  {wrap} :
~Well
 STRT.FT  100.0 :
 NULL.  -999.25 : missing
 DATE.  12:30 03/04/2020 : logged
~Curve
 DEPT.FT   : 1 depth
 RHOB.K/M3 45 350 01 00 : 2 density
 GR  .GAPI : 3 gamma
~Other
 A "note, 12 34
~A DEPT RHOB GR
"""
LABVIEW = """LabVIEW Measurement\t
Separator\tTab
Decimal_Separator\t,
X_Columns\tNo
***End_of_Header***\t
"""
SEGMENT = """\t
Channels\t2\t\t
Y_Unit_Label\tN\tVolts\t
X_Dimension\tTime\tTime\t
X0\t{0}\t{0}\t
Delta_X\t2,5E-1\t2,5E-1\t
***End_of_Header***\t\t\t
X_Value\tforce\tsensor\tComment
"""


class Formats(ReaderCase):
    def check(self, content, times, values, flags="", summary=()):
        rows = self.denoised(content, flags)
        self.assertEqual([float(row["time"]) for row in rows], list(times))
        self.assertEqual([float(row["value"]) if row["value"] else None for row in rows], values)
        for text in summary:
            self.assertIn(text, self.summary)

    def test_well_logs(self):
        rows = [["100.0", "2.550", "80"], ["99.5", "-999.2500", "81"], ["99.0", "2.125", "82"]]
        plain = LAS.format(version=2.0, wrap="NO") + "".join(" ".join(r) + "\n" for r in rows)
        wrapped = LAS.format(version=1.2, wrap="YES") + "".join("\n".join(r) + "\n" for r in rows)
        for text in (plain, wrapped, plain.replace("\n", "\r\n")):
            self.check(
                text,
                [100, 99.5, 99],
                [2.55, None, 2.125],
                "--column rhob --plot p.svg",
                ["'RHOB' [K/M3]", "'DEPT' [FT]", "-999.25"],
            )
        labels = set(ElementTree.fromstring(self.read("p.svg")).itertext())
        self.assertLessEqual({"RHOB [K/M3]", "DEPT [FT]"}, labels)
        self.rejects(plain, "'RHOB', 'GR'", "--column")
        self.rejects(wrapped + "98.5\n1\n", "line 25 has 2 cells", flags="--column GR")

    def test_labview(self):
        text = LABVIEW + SEGMENT.format("1,0") + "\t1,500\t7\n\t2,500\t8\tbumped\n"
        text += SEGMENT.format("4,0") + "\t3,500\t9\n"
        self.check(text, [1, 1.25, 4], [1.5, 2.5, 3.5], "--column force")
        self.assertIn("'force' [N], at the times in 'X_Value' [s]", self.summary)
        own = "LabVIEW Measurement,\nX_Columns,Multi\nX_Value,a,X_Value,b\n0,5,10,6\n1,7,12,8\n"
        self.check(own, [10, 12], [6, 8], "--column b")

    def test_axon(self):
        text = 'ATF\t1.0\n2\t2\n"Comment=1\t2"\n"Signals="\t"IN 0"\n"Time (s)"\t"Trace #1 (pA)"\n'
        for spelling in (text + "0\t3\n1e-4\t-4\n", (text + "0\t3\n1e-4\t-4\n").replace("\t", ",")):
            self.check(spelling, [0, 1e-4], [3, -4], summary=["(pA)"])

    def test_oscilloscopes(self):
        units = "X,CH1,\r\nSecond,Volt,\r\n-2e-6,4,\r\n0,5,\r\n"
        self.check(units, [-2e-6, 0], [4, 5], summary=["'CH1' [Volt]", "'X' [Second]"])
        self.check(",A,B\nSecond,Volt,Volt\n0,4,1,\n2,5,1,\n", [0, 2], [4, 5], "--column A")
        stepped = "X,CH1,Start,Increment,\nSequence,Volt,-2e-3,1e-3\n0,4,\n1,5,\n2,6,\n3,7,\n"
        for delimiter in ",;|\t":
            for flags in ("", "--lag 2"):
                with self.subTest(delimiter=delimiter, flags=flags):
                    text = stepped.replace(",", delimiter)
                    self.check(text, [-2e-3, -1e-3, 0, 1e-3], [4, 5, 6, 7], flags)
        self.check("Sample rate: 2 kHz\nv\nmV\n4\n5\n", [0, 5e-4], [4, 5], summary=["'v' [mV]"])
        self.check("Sample rate: 2 kHz\nv\n4\n5\n", [0, 1], [4, 5], "--time none")

    def test_notes_beside_the_data(self):
        notes = ["Record Length,2500", "Sample Interval,0.004", "Source,CH1"]
        for count, first, flags in [
            (30, 0, "--time 4 --column 5"),
            (30, 2, ""),
            (3, 2, "--time 4 --column 5"),
        ]:
            beside = notes[first:] + notes[:first] + [","] * count
            text = "".join(f"{beside[k]},,{k / 4},{k % 3},\n" for k in range(count))
            self.check(text, [k / 4 for k in range(count)], [k % 3 for k in range(count)], flags)

    def test_names_and_codes_in_comments(self):
        text = """# Months with no data are given as -99.99; there are 2 of them.
#          decimal    level     days
#           date      (ppm)
1999  11  1999.875   -99.99      -1
1999  12  1999.958   360.25      28
2000   1  2000.042   361.50      30
"""
        for name in ("level", "4"):
            self.check(
                text, [1999.875, 1999.958, 2000.042], [None, 360.25, 361.5], f"--column {name}"
            )
        self.check("# t v\n# s mV\n# -----\n0 3\n2 4\n", [0, 2], [3, 4], summary=["'v' [mV]"])
        self.check("# missing value = 0\nt,v\n0,0\n2,4\n", [0, 2], [None, 4])

    def test_codes_for_missing_values(self):
        for code in ("-999", "-99.99", "9.9e+37", "0"):
            values = [code if k % 7 == 3 else 20 + math.sin(k) for k in range(30)]
            text = "t,v\n" + "".join(f"{k},{value}\n" for k, value in enumerate(values))
            self.denoised(text)
            self.assertIn(
                f"4 rows, far from the rest; if that marks a missing value, give "
                f"--missing={code}\n",
                self.summary,
            )
            self.check(
                text, range(30), [None if v == code else v for v in values], f"--missing={code}"
            )
            self.assertNotIn("--missing", self.summary)
        self.check("t,v\n0,E\n1,2\n2,-1\n", range(3), [None, 2, None], "--missing E --missing -1")
        self.check(
            npy("<f4", (2,), struct.pack("<2f", -99.99, 1)), [0, 1], [None, 1], "--missing=-99.99"
        )
        square = [0, 1, 2, 1] * 5 + [80, 81, 82, 81] * 5
        for plain in (square, [0] * 20 + [5] * 20, [97, 98, 99, 99, 98], [0, 0, 3, 1, 2, 0, 4]):
            self.denoised("\n".join(map(str, plain)))
            self.assertNotIn("--missing", self.summary)

    def test_a_layout_can_be_given(self):
        text = '7 8 9\n"odd\na,b\n1,2\n0,5.0\n1,6.0\n'
        self.check(text, [0, 1], [5, 6], "--skip 4")
        self.check(text, [0, 1], [5, 6], "--skip 4 --header 3 --time a --column b")
        self.check(text, [0, 1], [5, 6], "--header 4")
        self.check(text, [0, 1], [5, 6], "--skip 4 --header 3 --lag 1")
        self.check("7,5\n8,6\n", [7, 8], [5, 6], "--header none --delimiter comma")
        self.rejects("t,v\n0,1\n1,2\n", "line 1", flags="--header none --time 1 --column 2")
        for bad in ("t,v\n0,1\n1,2,3\n2,3\n", "a\nb\n", "t,v\n0,1\nso\n2,3\n", "t,v\n0,x\n1,2"):
            self.rejects(bad, "--skip", "--header")

    def test_numbers_too_small_to_hold(self):
        self.check("v\n1e-400\n-3E-999\n5e-324\n", range(3), [0, 0, 5e-324])

    def test_npy_types(self):
        self.check(
            npy(">f2", (3,), struct.pack(">3e", 1.5, -(2**-20), math.nan)),
            range(3),
            [1.5, -(2**-20), None],
        )
        self.check(npy("|b1", (3,), b"\1\0\1"), range(3), [1, 0, 1])
        aligned = [("it's", "|u1"), ("", "|V7"), ("Höhe", "<f8", (2,)), ("tag", "<U1")]
        data = b"".join(struct.pack("<B7x2dI", k, 2 * k, -k, 65) for k in (3, 5))
        self.check(npy(aligned, (2,), data), [3, 5], [-3, -5], "--time it's --column Höhe[1]")

    def test_npy_dates(self):
        cases = [
            ("ns", 1_600_000_000_000_000_001, "2020-09-13T12:26:40.000000001"),
            ("D", -1, "1969-12-31"),
            ("M", 601, "2020-02-01"),
            ("10s", 7, "1970-01-01T00:01:10"),
        ]
        for unit, first, spelt in cases:
            data = struct.pack("<qdqd", first, 1, first + 2, 9)
            rows = self.denoised(npy([("when", f"<M8[{unit}]"), ("v", "<f8")], (2,), data))
            self.assertEqual(rows[0]["time"], spelt)
        self.assertEqual([float(row["estimate"]) for row in rows], self.estimate("t,v\n0,1\n20,9"))

    def test_a_simulation_is_read_back(self):
        for name in ("x.npy", "x.csv"):
            self.run_ok(f"simulate {GIVEN} --samples 9 --step 0.5 -o {name}")
        self.assertEqual(self.table(f"denoise x.npy {GIVEN}"), self.table(f"denoise x.csv {GIVEN}"))
        self.rejects(npy("<f8", (2, 3), struct.pack("<6d", 0, 4, 5, 1, 6, 7)), "--column")

    def test_wav(self):
        for width in (1, 2, 3, 4):
            with io.BytesIO() as file:
                with wave.open(file, "wb") as sound:
                    sound.setparams((2, width, 8000, 0, "NONE", ""))
                    codes = [(k << 8 * width - 3) + 128 * (width == 1) for k in (0, -4, 0, 3)]
                    sound.writeframes(
                        b"".join(c.to_bytes(width, "little", signed=width > 1) for c in codes)
                    )
                self.check(file.getvalue(), [0, 1.25e-4], [-1, 0.75], "--column 2")
        head = b"RIFF\0\0\0\0WAVEnote\1\0\0\0x\0fmt "
        head += struct.pack("<I2H2I2H", 16, 3, 1, 4, 16, 4, 32)
        floats = head + b"data" + struct.pack("<I2f", 8, 2.5, -7)
        self.check(floats, [0, 0.25], [2.5, -7])
        self.check(floats[:-1], [0], [2.5], summary=["not as long"])
        self.rejects(floats.replace(b"\3\0\1\0", b"\x55\0\1\0"), "compressed")


if __name__ == "__main__":
    unittest.main()
