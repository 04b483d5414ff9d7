import json
import struct
import unittest
from xml.etree import ElementTree

from harness import GIVEN, Case, column

PLAIN = "time,value\n0,1200.5\n1,\n3,-2.25\n4,1987.125\n"


def npy(kind, shape, data, fortran=False):
    header = f"{{'descr': {kind!r}, 'fortran_order': {fortran}, 'shape': {shape}, }}\n".encode()
    return b"\x93NUMPY\x01\x00" + struct.pack("<H", len(header)) + header + data


class Files(Case):
    def estimate(self, content, flags=""):
        self.write("d", content)
        return column(self.table(f"denoise d {GIVEN} {flags}"), "estimate")

    def rejects(self, content, *causes, flags=""):
        self.write("d", content)
        self.refused(f"denoise d {GIVEN} {flags}", *causes)

    def test_one_table_in_many_spellings(self):
        expected = self.estimate(PLAIN)
        nan = float("nan")
        spellings = [
            PLAIN.encode("utf-8-sig"),
            PLAIN.encode("utf-16"),
            PLAIN.encode("utf-16-be"),
            PLAIN.replace("\n", "\r\n"),
            PLAIN.replace("\n", "\r"),
            PLAIN.upper().replace(",", "\t"),
            "Zeit;Höhe €\n0;1.200,5\n1;NA\n3;-2,25\n4;1.987,125\n".encode("cp1252"),
            "sep=;\nt;y\n0;1 200,5\n1;:\n3;\u22122,25\n4;1\u202f987,125",
            'Title\n\n# note\n"t","y"\n"0","1,200.5"\n"1",""\n\n"3","-2.25"\n"4","1,987.125"\n',
            "Report,\nExported,2024-01-01\ntime,value\ns,mV\n" + PLAIN[11:] + "\nSource: us\n",
            "time,value\n-,-\n" + PLAIN[11:],
            "  0  1.2005e3\n  1  NaN\n  3 -2.25\n  4  +1987.125\n",
            "0 1200,5\n1 nan\n3 -2,25\n4 1987,125\n",
            "# value time\n1200.5 0\nnan 1\n-2.25 3\n1987.125 4\n",
            '"time","value"\n"a",0,1200.5\n"b",1,NA\n"c",3,-2.25\n"d",4,1987.125\n',
            "value\n1200,5\nNA\nNA\n-2,25\n1987,125\n",
            "day,y\n2020-02-27,1200.5\n2020-02-28,\n2020-03-01,-2.25\n2020-03-02,1987.125\n",
            "day,y\n02/27/20,1200.5\n02/28/20,\n03/01/20,-2.25\n03/02/20,1987.125\n",
            "day;y\n27.2.2020;1200,5\n28.2.2020;\n1.3.2020;-2,25\n2.3.2020;1987,125\n",
            'd,y\n"Feb 27, 2020",1200.5\n28-FEB-20,\n1 March 2020,-2.25\n2020/3/2,1987.125\n',
            "date,y\n20200227,1200.5\n20200228,\n20200301,-2.25\n20200302,1987.125\n",
            "t,y\n1999M11,1200.5\n1999M12,:\n2000M02,-2.25\n2000M03,1987.125\n",
            "2020-01-01 23:59:59 1200.5\n2020-01-02 00:00:00 NA\n"
            "2020-01-02 12:00:02 AM -2.25\n2020-01-02 00:00:03.0 1987.125\n",
            "t,y\n2020-01-01T10:00:00Z,1200.5\n2020-01-01T11:00:01+01:00,\n"
            "2020-01-01T04:30:03-0530,-2.25\n2020-01-01T10:00:04Z,1987.125\n",
            npy(">f4", (5,), struct.pack(">5f", 1200.5, nan, nan, -2.25, 1987.125)),
            npy("<f8", (4, 2), struct.pack("<8d", 0, 1, 3, 4, 1200.5, nan, -2.25, 1987.125), True),
        ]
        for spelling in spellings:
            with self.subTest(spelling):
                actual = self.estimate(spelling)
                if len(actual) == 5:
                    del actual[2]
                self.assert_close(actual, expected, 1e-9)

    def test_what_is_ambiguous_names_the_flag_that_settles_it(self):
        dates = "t,y\n03/04/2020,1\n04/04/2020,9\n"
        self.rejects(dates, "03/04/2020", "--date-order")
        self.assertEqual(self.estimate(dates, "--date-order dmy"), self.estimate("1\n9\n"))
        self.rejects("a,b,c\n5,1,2\n3,4,9\n4,1,1\n", "'a', 'b', 'c'", "--column")
        self.rejects("t;y\n0;1,234\n1;2,500\n", "1,234", "--decimal")
        self.rejects("4,5\n2,25\n7,1\n", "--delimiter")
        series = "time,kind,value\n0,a,1\n0,b,7\n1,a,9\n1,b,8\n"
        self.rejects(series, "--where 'kind=b'", "--pool")
        self.assertEqual(self.estimate(series, "--where KIND=A"), self.estimate("1\n9\n"))

    def test_a_bad_cell_is_reported_by_line_and_column(self):
        self.rejects("# note\ntime,value\n0,1\n\n1,oops\n2,3\n", "line 5, column 2", "'oops'")
        self.rejects("time,value\n0,x\n1,2\n2,3\n", "line 2, column 2")
        self.rejects("value\noops\n1\n2\n", "line 2, column 1")
        self.rejects("time,value\n0,1\n1,inf\n", "line 3", "'inf'")
        self.rejects("t,y\n2021-02-28,1\n2021-02-29,2\n2021-03-01,2\n", "line 3, column 1")
        # Changed: (1) is now a number, so the bad cells have other brackets.
        self.rejects("t,y\n2021-02-27,[1]\n2021-02-28,[2]\n", "line 2, column 2")
        self.rejects("time,value\n0,1\n1,2,3\n2,3\n3,1\n", "line 3 has 3 cells")
        self.rejects('time,value\n0,1\n1,"2\n2,3\n', "line 3", "quote")
        self.rejects("time,value,e\n0,1,1\n1,2,0\n", "line 3, column 3", flags="--error e")
        self.rejects("time,value\n", "no data")
        self.rejects(npy("|O", (2,), b"xx"), "not supported")
        self.rejects(npy("<f8", (10**15,), b"12345678"), "does not fit")

    def test_rows_keep_their_order_and_spelling(self):
        self.write("d", "Day,Price\n12/30/2019,3\n12/27/2019,1\n12/28/2019,2\n")
        result = self.run_ok(f"denoise d {GIVEN} --report r.json")
        self.assertIn("counted in days", result.stderr)
        self.assertEqual(result.stdout.splitlines()[1][:13], "12/30/2019,3,")
        self.assertEqual(json.loads(self.read("r.json"))["time_unit"], "days")

    def test_a_model_keeps_its_unit_of_time(self):
        self.write("m.json", '{"format": 1, "time_unit": "days"}')
        clocks = "t,y\n2020-01-01 00:00,1\n2020-01-01 12:00,9\n"
        self.assertEqual(
            self.estimate(clocks, "--model m.json"), self.estimate("t,y\n0,1\n0.5,9\n")
        )

    def test_users_text_stays_text(self):
        self.write("d", 'time,"<b>&""x"\n0,1\n1,2\n')
        self.run_ok(f"denoise d {GIVEN} --plot p.svg")
        self.assertIn('<b>&"x', list(ElementTree.fromstring(self.read("p.svg")).itertext()))

    def test_npy_output_holds_the_same_numbers(self):
        expected = self.estimate(PLAIN)
        self.run_ok(f"denoise d {GIVEN} -o out.npy")
        data = (self.folder / "out.npy").read_bytes()
        self.assertIn(b"'shape': (4, 6)", data[:128])
        self.assertEqual(list(struct.unpack("=24d", data[128:])[2::6]), expected)


if __name__ == "__main__":
    unittest.main()
