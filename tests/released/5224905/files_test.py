import struct
import unittest

from harness import ReaderCase, npy

PLAIN = "time,value\n0,1200.5\n1,\n3,-2.25\n4,1987.125\n"


class Files(ReaderCase):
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
            "time,value\n0,1200.5\n1,#DIV/0!\n3,(2.25)\n4,1987.125\nTotal,3185.375\n",
            "value,time\n(1),(2)\n1200.5,0\n#VALUE!,1\n2.25-,3\n1987.125,4\nFrom a, b, and c\n",
            "t,y\n2020-365,1200.5\n2020-366,#N/A\n2021-002,-2.25\n2021-003,1987.125\n",
            "t,y\n2020-W53-6,1200.5\n2020W537,\n2021-W01-2,-2.25\n2021-01-06,1987.125\n",
            "t,y\n20201231T235959,1200.5\n2020-12-31T24:00,\n2021001T000002,-2.25\n"
            "20210101T00:00:03,1987.125\n",
            "t,y\n20201231235959,1200.5\n20210101000000,\n20210101000002,-2.25\n"
            "20210101000003,1987.125\n",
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

    def test_a_bad_cell_is_reported_by_line_and_column(self):
        self.rejects("# note\ntime,value\n0,1\n\n1,oops\n2,3\n", "line 5, column 2", "'oops'")
        self.rejects("time,value\n0,x\n1,2\n2,3\n", "line 2, column 2")
        self.rejects("value\noops\n1\n2\n", "line 2, column 1")
        self.rejects("time,value\n0,1\n1,inf\n", "line 3", "'inf'")
        self.rejects("t,y\n2021-02-28,1\n2021-02-29,2\n2021-03-01,2\n", "line 3, column 1")
        self.rejects("t,y\n2021-02-27,[1]\n2021-02-28,[2]\n", "line 2, column 2")
        self.rejects("time,value\n0,1\n1,2,3\n2,3\n3,1\n", "line 3 has 3 cells")
        self.rejects('time,value\n0,1\n1,"2\n2,3\n', "line 3", "quote")
        self.rejects("time,value,e\n0,1,1\n1,2,0\n", "line 3, column 3", flags="--error e")
        self.rejects("t,y\n2020-01-01T23:30,1\n2020-01-01T24:30,2\n", "line 3", "T24:30")
        self.rejects("t,y\n2021-364,1\n2021-365,1\n2021-366,2\n", "line 4")
        self.rejects("t,y\n2021-W51,1\n2021-W52,1\n2021-W53,2\n", "line 4")
        self.rejects("value\n1\n1e400\n", "line 3")
        self.rejects("time,value\n", "no data")
        self.rejects(npy("|O", (2,), b"xx"), "not supported")
        self.rejects(npy("<f8", (10**15,), b"12345678"), "does not fit")


if __name__ == "__main__":
    unittest.main()
