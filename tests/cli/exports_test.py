"""Exports of dashboards, meters and instruments."""

import json
import unittest

from harness import GIVEN, ArrayCase, column

LABVIEW = "LabVIEW Measurement\t\nX_Columns\tNo\n***End_of_Header***\n"
LAS = "~V\nVERS. 2.0 :\nWRAP. YES :\n~C\nDEPT.M :\nGR. :\n~A\n1\n3\n2\n5\n4\n-1\n"


def segment(clock, steps, names, *rows):
    head = f"Date\t2021/07/08\nTime\t{clock}\nX0\t0\t0\nDelta_X\t{steps}\nX_Value\t{names}\n"
    return head + "".join(f"\t{row}\n" for row in rows)


def lines(header, *rows):
    return "\n".join([header, *rows]) + "\n"


class Exports(ArrayCase):
    def test_a_constant_column_is_neither_the_time_nor_the_value(self):
        self.assertEqual(self.read_as("id,y\n7,1\n7,2\n7,4\n"), ([0, 1, 2], [1, 2, 4]))
        self.assertEqual(self.read_as("id,k,y\n7,2,3\n7,5,1\n7,6,4\n"), ([0, 3, 4], [3, 1, 4]))
        self.refused("denoise -", "--column", text="id,y\n7,\n7,\n")
        self.refused("denoise -", "'time'", "coincide", text="time,y\n7,1\n7,2\n")

    def test_columns_are_joined_into_one_time(self):
        for text, flags in (
            (lines("Date;Time;y", "31/12/2020;23:30;1", "01/01/2021;01:30;2"), ""),
            (lines("day,month,year,hour,min,y", "31,12,2020,23,30,1", "1,1,2021,1,30,2"), ""),
            (lines("a,b,y", "2020-12-31,2330,1", "2021-01-01,0130,2"), "--time a --time b"),
        ):
            self.assertEqual(self.read_as(text, flags), ([0, 7200], [1, 2]))
            self.assertEqual(self.first, 1609457400)

    def test_spellings_of_times(self):
        for first, second, gap in (
            ("2021-10-31 02:30:00 CEST", "2021-10-31 02:30:00 CET", 3600),
            ("Fri Dec 31 23:59:00 2021", "Sat Jan  1 00:01:00 2022", 120),
            ('"Fri, 31 Dec 2021 23:00:00 -0100"', '"Sat, 01 Jan 2022 00:01:00 GMT"', 60),
            ("0 days 23:00:00", "2 days 00:00:01.5", 90001.5),
            ("2021-01-04/2021-01-10", "2021-01-11/2021-01-17", 7),
            ("12/31/68", "01/02/69", 2),
        ):
            self.assertEqual(self.read_as(lines("x,y", f"{first},1", f"{second},2"))[0], [0, gap])
        doubtful = lines("x,y", "2021-01-01 05:30 IST,1", "2021-01-01 06:30 IST,2")
        self.refused("denoise -", "--time-zone", text=doubtful)
        self.read_as(doubtful, "--time-zone Asia/Kolkata")
        self.assertEqual(self.first, 1609459200)
        self.read_as(lines("x,y", "3 mai 2021 10h00,1", "3 mai 2021 11h00,2"))
        self.assertIn("warning: 'x' looks like times", self.said)

    def test_units_in_cells(self):
        self.assertEqual(self.read_as("t,y\n0,800 ms\n1,1.25 s\n2,900 ms\n")[1], [800, 1250, 900])
        self.assertIn("[ms]", self.said)
        self.assertEqual(self.read_as("y\n2 kB\n1.5 MB\n3 kB\n")[1], [2, 1500, 3])
        self.refused("denoise -", "line 3", "°F", text="t,y\n0,20 °C\n1,70 °F\n2,21 °C\n")

    def test_words_for_a_missing_value(self):
        rows = self.table(f"denoise - {GIVEN}", text="t,y\n0,1\n1,unavailable\n2,No data\n3,2\n")
        self.assertEqual([row["value"] for row in rows], ["1", "", "", "2"])
        self.refused("denoise -", "'oops'", "'gone'", text="t,y\n0,1\n1,oops\n2,3\n3,gone\n4,5\n")

    def test_json(self):
        records = [{"t": 1, "id": 7, "y": 3}, {"id": 7, "y": 5.5, "t": 4}]
        for text in (json.dumps(records, indent=2), "\n".join(map(json.dumps, records))):
            self.assertEqual(self.read_as(text), ([0, 3], [3, 5.5]))
        for other in ({"data": records}, [1, 2, 3], [{"t": 1, "y": [2]}]):
            self.refused("denoise -", "JSON", text=json.dumps(other, indent=2))

    def test_labview_channels_and_segments_keep_their_times(self):
        rates = LABVIEW + segment("11:00:00", "1\t5", "a\tb", "1\t4", "2\t6")
        self.assertEqual(self.read_as(rates, "--column b"), ([0, 5], [4, 6]))
        later = segment("11:01:00", "1\t5", "a\tb", "3\t8")
        self.assertEqual(self.read_as(rates + later, "--column a"), ([0, 1, 60], [1, 2, 3]))

    def test_axon_channels_have_their_names(self):
        head = 'ATF\t1.0\n1\t3\n"Signals="\t"I"\t"V"\n"Time (s)"\t"Trace #1 (pA)"\t"Trace #1 (mV)"'
        self.assertEqual(self.read_as(lines(head, "0\t1\t7", "1\t2\t9"), "--column V")[1], [7, 9])

    def test_live_input_reads_every_layout(self):
        for text in (
            LAS,
            LABVIEW + segment("11:00:00", "1", "a", 3, 5) + segment("11:01:00", "1", "a", -1),
            lines('{"t": 1, "y": 3}', '{"t": 2, "y": 5}', '{"y": -1, "t": 3}'),
            lines("id,y", "7,3", "7,5", "7,-1"),
            lines(
                "d,c,y", "2021-01-01,10:00,3 V", "2021-01-01,11:00,5 V", "2021-01-02,09:00,-1000 mV"
            ),
        ):
            with self.subTest(text):
                rows = self.table(f"denoise - {GIVEN} --lag 2", text=text)
                whole = self.table(f"denoise - {GIVEN}", text=text)
                self.assertEqual(column(rows, "value"), [3, 5, -1])
                self.assert_close(column(rows, "estimate"), column(whole, "estimate"), 1e-6)


if __name__ == "__main__":
    unittest.main()
