import json
import os
import pty
import subprocess
import unittest
from xml.etree import ElementTree

from harness import GIVEN, NILE, ROOT, SALTUS, Case, column


class Commands(Case):
    def test_denoise_needs_no_options(self):
        rows = self.table("denoise --plot p.svg --report r.json", NILE)
        self.assertEqual(",".join(rows[0]), "time,value,estimate,sd,lower,upper,jump")
        likeliest = max(rows, key=lambda row: float(row["jump"]))
        self.assertEqual(likeliest["time"], "1899")
        # Changed: it was 0.766, under a law that also expected small steps.
        self.assertAlmostEqual(float(likeliest["jump"]), 0.776, delta=1e-3)
        report = json.loads(self.read("r.json"))
        self.assertEqual((report["format"], report["law"]["name"]), (1, "poisson"))
        # Changed: it was -629.965; the law is now that of the jumps that show.
        self.assertAlmostEqual(report["log_likelihood"], -630.087, delta=1e-3)
        self.assertEqual(list(report["seconds"]), ["read", "fit", "estimate", "check", "write"])
        self.assertIn("P(jump)", "".join(ElementTree.fromstring(self.read("p.svg")).itertext()))

    def test_a_reference_case_with_gaps(self):
        case = json.loads((ROOT / "tests/data/first_order.json").read_text())[3]
        lines = [f"{t},{'' if y is None else y}" for t, y in zip(case["time"], case["value"])]
        words = "denoise - --law poisson --rate 0.6 --sigma 1 --noise 0.5"
        rows = self.table(words, text="time,value\n" + "\n".join(lines))
        self.assert_close(column(rows, "estimate"), case["mean"], 5e-5)
        self.assert_close(column(rows, "jump")[1:], case["jump"][1:], 1e-4)

    def test_every_fitted_model_reads_back(self):
        laws = ["gaussian", "poisson", "poisson --jumps laplace", "stable", "cauchy", "vg"]
        for law in [*laws, "laplace", "cauchy --diffusion auto", "poisson --rate 0.05"]:
            with self.subTest(law):
                self.run_ok(f"fit -o m.json --law {law}", NILE)
                direct = self.run_ok(f"denoise --law {law}", NILE).stdout
                self.assertEqual(self.run_ok("denoise --model m.json", NILE).stdout, direct)

    def test_simulate_is_seeded_and_fit_recovers_it(self):
        words = "simulate --law laplace --scale 3 --noise 0.5 --samples 5000 --step 0.25 --seed 4"
        text = self.run_ok(words).stdout
        self.assertTrue(text.startswith("time,value,truth\n0,"))
        self.assertEqual(self.run_ok(words).stdout, text)
        law = json.loads(self.run_ok("fit - --law laplace", text=text).stdout)["law"]
        self.assertAlmostEqual(law["scale"], 3, delta=0.15)
        self.assertEqual(law["shape"], 4)

    def test_new_times(self):
        self.write("d.csv", "time,value\n2.0,5\n1.0,1\n")
        rows = self.table(f"denoise d.csv {GIVEN} --upsample 4")
        self.assertEqual([row["time"] for row in rows], ["1.0", "1.25", "1.5", "1.75", "2.0"])
        self.assertEqual([row["value"] for row in rows], ["1", "", "", "", "5"])
        self.write("at.txt", "1.50\n0\n")
        rows = self.table(f"denoise d.csv {GIVEN} --at at.txt")
        self.assertEqual([row["time"] for row in rows], ["1.50", "0"])
        self.assert_close(column(rows, "estimate"), [3, 25 / 9], 1e-12)

    def test_errors_name_their_cause_and_leave_no_file(self):
        self.write("d.csv", "time,value\n0,1\n1,2\n2,4\n")
        self.refused("denoise d.csv --law stable --alpha 3 -o out.csv --plot p.svg", "alpha", "3")
        self.refused("denoise d.csv --law cauchy --rate 2", "cauchy law has no --rate")
        self.refused("denoise d.csv --noise -1", "noise", "-1")
        self.refused("denoise d.csv --sigma nan", "--sigma")
        self.refused("denoise absent.csv", "absent.csv")
        self.refused("denoise d.csv -o ./d.csv", "would replace an input")
        self.refused("denoise d.csv -o a.csv --plot no/p.svg", "cannot write")
        self.refused("denoise d.csv --upsample 99999999", "--upsample")
        self.refused("denoise d.csv --model -", "format", text='{"format": 9}')
        self.refused("simulate --samples 5", "--law")
        self.assertEqual(os.listdir(self.folder), ["d.csv"])

    def test_progress_shows_only_on_a_terminal(self):
        self.run_ok("simulate --law poisson --rate 0.1 --samples 150000 -o d.npy")
        words = ["denoise", "d.npy", "--column", "2", "--law", "poisson", "-o", "out.npy"]
        reader, terminal = pty.openpty()
        subprocess.run([SALTUS, *words], cwd=self.folder, stderr=terminal, check=True)
        self.assertIn(b"% ", os.read(reader, 4096))
        self.assertNotIn("%", self.run_ok("denoise", NILE).stderr)


if __name__ == "__main__":
    unittest.main()
