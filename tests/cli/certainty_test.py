"""A file is read exactly, or refused."""

import datetime
import json
import random
import unittest
import xml.dom.minidom

from harness import GIVEN, ArrayCase, column

LABVIEW = "LabVIEW Measurement\t\nTime_Pref\tRelative\n***End_of_Header***\n"


def segment(rows, **settings):
    """Cells are between blanks, and rows between bars."""
    settings = {"Date": "2023/05/04 2023/05/04", "Time": "09:00:00 09:00:00", **settings}
    head = "".join(f"{key} {value}\n" for key, value in settings.items())
    return (head + "X_Value p q\n" + rows.replace("|", "\n") + "\n").replace(" ", "\t")


class Certainty(ArrayCase):
    def read_as(self, text, flags=""):
        """Rows may be between bars."""
        return super().read_as(text.replace("|", "\n"), flags)

    def rejects(self, text, cause, flags=""):
        self.refused(f"denoise - {GIVEN} {flags}", cause, text=text.replace("|", "\n"))

    def test_units_have_exact_factors(self):
        for usual, other, right in (
            ("KiB", "2.5 MiB", 2560),
            ("m2", "3 km2", 3e6),
            ("cm3", "2 L", 2000),
            ("msec", "2 sec", 2000),
            ("mmol/L", "2 mol/L", 2000),
            ("m3/s", "7200 m3/h", 2),
            ("µs", "3 ms", 3000),
            ("days", "36 h", 1.5),
            ("V", "0", 0),
        ):
            with self.subTest(other):
                self.assertEqual(
                    self.read_as(f"t,y|0,8 {usual}|1,{other}|2,7 {usual}")[1], [8, right, 7]
                )
        self.assertEqual(self.read_as("t,y|0,€4|1,-€2.5|2,€-1")[1], [4, -2.5, -1])

    def test_other_units_are_refused_by_line(self):
        for usual, other in (("mph", "9 kph"), ("kbps", "2 mbps"), ("°C", "0 °F"), ("S", "5 MS")):
            self.rejects(f"t,y|0,8 {usual}|1,{other}|2,7 {usual}", "line 3")
        self.rejects("t,y,e|0,8 A,2%|1,9 A,3%", "'e [%]'", "--column y --error e")

    def test_a_bound_is_clipping(self):
        text = "t,y\n0,<2\n1,5\n2,2\n3,<2\n"
        bounded = self.table(f"denoise - {GIVEN}", text=text)
        clipped = self.table(
            f"denoise - {GIVEN} --clip 2,99", text=text.replace(",2", ",2.000001").replace("<", "")
        )
        self.assert_close(column(bounded, "estimate"), column(clipped, "estimate"), 1e-4)
        self.rejects("t,y|0,<2|1,5|2,<3", "line 4")
        self.rejects("t,y|0,<2|1,5|2,1", "line 4")
        self.assertIn("is a bound", self.call(f"denoise - {GIVEN} --lag 1", text=text).stderr)

    def test_measures_are_no_parts_of_a_time(self):
        for text, times in (
            ("date,hr,y|2022-03-01,104,1|2022-03-03,115,2", [0, 2]),
            ("year,mm,y|2001,7,1|2004,11,2", [0, 3]),
            ("date,hour,min,max,y|2022-03-01,4,10,20,1|2022-03-01,5,30,40,2", [0, 3600]),
        ):
            self.assertEqual(self.read_as(text, "--column y"), (times, [1, 2]))
        self.assertEqual(self.read_as("t,y|0,3 days|2,4 days|3,9 days"), ([0, 2, 3], [3, 4, 9]))

    def test_parts_of_a_time_follow_their_names(self):
        for text, flags, gap in (
            ("date,time,y|2022-03-01,1130,1|2022-03-02,0915,2", "", 78300),
            ("date,time,y|20220301,11:30,1|20220302,09:15,2", "", 78300),
            ("date,hour,y|2022-03-01,15,1|2022-03-01,145,2", "", 5400),
            ("year,month,day,hour,y|2022,3,1,4.0,1|2022,3,1,6.0,2", "", 7200),
            ("year,quarter,y|2022,2,1|2022,4,2", "--time year --time quarter", 6),
            ("week,year,y|52,2021,1|1,2022,2", "--time week --time year", 7),
            ("year,doy,y|2020,365,1|2021,2,2", "", 3),
            ("hour,minute,second,y|9,2,5,1|9,3,7,2", "--time hour --time minute --time second", 62),
        ):
            with self.subTest(text):
                self.assertEqual(self.read_as(text, flags), ([0, gap], [1, 2]))
        self.assertIn("'hour minute second'", self.said)
        self.rejects("date,time,y|2022-03-01,70,1|2022-03-02,9,2|2022-03-03,85,4", "--time")
        self.rejects(
            "year,hour,y|2022,1,1|2022,2,2", "follow one another", "--time year --time hour"
        )

    def test_a_zone_s_letters_are_its_own(self):
        text = "x,y|2022-11-06 01:20 CDT,1|2022-11-06 01:10 CST,2|2022-11-06 09:00 UTC,3"
        self.assertEqual(self.read_as(text, "--time-zone America/Chicago")[0], [0, 3000, 9600])
        text = "x,y|2022-05-01 00:00 UTC,1|2022-05-01 09:00 PST,2"
        self.assertEqual(self.read_as(text, "--time-zone Asia/Manila")[0], [0, 3600])
        self.rejects("x,y|2022-07-01 01:00 CST,1", "was not called", "--time-zone America/Chicago")

    def test_json_is_as_its_standard_has_it(self):
        self.assertEqual(self.read_as('{"n":1,"ts":50}|{"ts":80,"n":4}'), ([0, 30], [1, 4]))
        self.assertEqual(self.read_as('[{"y":3,"k":1},{"y":5,"k":2},{"y":4,"k":7}]')[0], [0, 1, 6])
        self.rejects('{"a":1,"b":50}|{"a":2,"b":80}', "--time")
        self.rejects('{"t":1,"y":2,"y":3}', "twice")
        self.assertEqual(self.read_as('{"t":1,"y":2.125}', "--decimal comma")[1], [2.125])
        start = 1712345678901234567
        text = "".join(
            json.dumps({"t": start + 3 * k, "y": y}) + "\n"
            for k, y in enumerate([1, float("nan"), 2])
        )
        self.assertEqual(self.read_as(text)[0], [0, 3, 6])
        rows = self.table(f"denoise - {GIVEN}", text=text)
        self.assertEqual((rows[1]["time"], rows[1]["value"]), (str(start + 3), ""))

    def test_labview_channels_keep_their_own_times(self):
        plain = {"X0": "0 0", "Delta_X": "2 2"}
        later = "09:01:00 09:01:00"
        for text, times in (
            (segment("0 1 5|2 2 6|9 3 7", Samples="3 3", X0="0 0", Delta_X="1 2"), [0, 2, 4]),
            (segment("0 5 1|2  2|9  3", Samples="1 3", X0="0 0", Delta_X="7 2"), [0, 2, 9]),
            (segment(" 1 5| 2 | 3 6| 4 ", Samples="2 1", X0="0 0", Delta_X="1 2"), [0, 2]),
            (segment(" 1 5", **plain) + segment(" 2 6", Time=later, X0="5 5"), [0, 65]),
            (segment(" 1 5", **plain) + segment(" 2 6", Time=later, X0="60 60"), [0, 60]),
            (segment(" 1 5| 2 6", X0="3.7E+9 3.7E+9", Delta_X="1E-7 1E-7"), [0, 1e-7]),
        ):
            with self.subTest(text):
                self.assertEqual(self.read_as(LABVIEW + text, "--column q")[0], times)
        apart = LABVIEW + segment(" 1 5", Time="09:00:00 09:00:07", **plain)
        self.assertEqual(self.read_as(apart, "--column all")[0], [0, 7] * 2)
        volts = segment(" 1 5", Y_Unit_Label="V V", **plain)
        self.rejects(LABVIEW + volts + volts.replace("\tV\n", "\tmV\n"), "'mV'", "--column q")
        self.assertEqual(self.read_as(LABVIEW + segment(' 1 "5| 2 ok', **plain))[1], [1, 2])

    def test_axon_allows_blanks_around_commas(self):
        text = 'ATF , 1.0|0 , 2|"Time (s)" , "I (pA)"|0 , 4|0.5 , 7'
        self.assertEqual(self.read_as(text), ([0, 0.5], [4, 7]))

    def test_dates_may_run_across_the_top(self):
        text = "shop,2022-03-01,2022-03-02,2022-03-05|east,1,2,3|west,7,5,6"
        self.assertEqual(self.read_as(text, "--column west"), ([0, 1, 4], [7, 5, 6]))

    def test_limits(self):
        self.rejects("1," * 2_200_000, "4 MiB")
        self.rejects(json.dumps({f"k{k}": 1 for k in range(10_001)}), "10000")
        self.rejects("|".join(json.dumps({f"k{k}": 1}) for k in range(9000)), "lack most")

    def test_any_name_gives_valid_xml(self):
        self.run_ok(f"denoise - {GIVEN} --plot p.svg", text="t,y\uffff\ufffe\n0,1\n1,2\n")
        self.assertTrue(
            xml.dom.minidom.parseString(self.read("p.svg")).getElementsByTagName("text")
        )

    def test_a_killed_run_s_draft_is_removed(self):
        for name in ("a.npy.saltus-7.part", "a.npy.7.part"):
            self.write(name, "")
        self.read_as("y|1|2")
        self.assertEqual([path.name for path in self.folder.glob("*.part")], ["a.npy.7.part"])

    def test_random_tables_come_back_exactly_or_are_refused(self):
        spellings = (
            {"time": "%Y-%m-%dT%H:%M"},
            {"when": "%d %b %Y %H:%M"},
            {"stamp": "%d.%m.%Y %H:%M"},
            {"date": "%Y-%m-%d", "time": "%H:%M"},
            {"date": "%Y%m%d", "time": "%H%M"},
            {"Date": "%m/%d/%Y", "Time": "%I:%M %p"},
            {"date": "%Y-%m-%d", "hr": "%H", "min": "%M"},
            {"year": "%Y", "month": "%m", "day": "%d", "hour": "%H", "minute": "%M"},
            {"YY": "%Y", "MM": "%m", "DD": "%d", "hh": "%H", "mm": "%M"},
            {"year": "%Y", "doy": "%j", "hhmm": "%H%M"},
        )
        units = (
            ("", "", 1),
            (" ms", " s", 1000),
            (" KiB", " MiB", 1024),
            (" mm2", " cm2", 100),
            (" mph", " kph", 1 / 1.609344),
        )
        rounds, refusals = 150, 0
        for seed in range(rounds):
            draw = random.Random(seed)
            spelling, (usual, other, factor) = draw.choice(spellings), draw.choice(units)
            layout, mark = draw.choice([(",", "."), (";", ","), ("\t", "."), ("json", ".")])
            start = datetime.datetime(2019, 1, 1) + datetime.timedelta(
                minutes=draw.randrange(10**6)
            )
            minutes = sorted(
                draw.sample(range(draw.choice([200, 5000, 10**5])), draw.randint(5, 30))
            )
            values, rows = [], []
            for minute in minutes:
                number, is_other = draw.randint(-999, 999) / 4, len(rows) == 2
                values.append(number * (factor if is_other else 1))
                when = start + datetime.timedelta(minutes=minute)
                rows.append({name: when.strftime(form) for name, form in spelling.items()})
                rows[-1]["level"] = f"{number}".replace(".", mark) + (other if is_other else usual)
            names = (
                draw.sample(list(rows[0]), len(rows[0])) if "mm" not in spelling else list(rows[0])
            )
            lines = [
                layout.join(names),
                *(layout.join(row[name] for name in names) for row in rows),
            ]
            text = "\n".join(map(json.dumps, rows) if layout == "json" else lines)
            with self.subTest(text):
                result = self.call(f"denoise - {GIVEN} -o a.npy", text=text)
                if result.returncode != 0:
                    self.assertRegex(result.stderr, "--date-order|kph")
                    refusals += 1
                    continue
                times, read = self.written()
                self.assertEqual(times, [60 * (minute - minutes[0]) for minute in minutes])
                self.assertEqual(read, values)
        self.assertLess(refusals, rounds / 3)


if __name__ == "__main__":
    unittest.main()
