import json
import random
import subprocess
import unittest

from harness import NILE, ROOT, SALTUS, Case, column, rows_of

STEPS = "--law poisson --rate 0.02 --sigma 3 --noise 1"


class Methods(Case):
    def test_penalised_methods(self):
        text = "1\n2\nNaN\n4\n5\n"
        rows = self.table("denoise - --method tv --lambda 1 --report r.json", text=text)
        self.assertEqual(list(rows[0]), ["time", "value", "estimate"])
        self.assertEqual(column(rows, "estimate"), [1.5, 2, 3, 4, 4.5])
        self.assertEqual(json.loads(self.read("r.json"))["objective"], 3.5)
        for method, law in [
            ("lmmse --lambda 4", "gaussian --sigma 1"),
            ("lmmse --law poisson --rate 0.25 --sigma 2 --noise 2", "gaussian --sigma 1"),
            ("tv --lambda 16", "laplace --scale 0.5"),
            ("log --lambda 8 --epsilon 30", "cauchy --scale 30"),
        ]:
            expected = column(self.table(f"denoise --method {method}", NILE), "estimate")
            rows = self.table(f"denoise --method map --law {law} --noise 2", NILE)
            self.assert_close(column(rows, "estimate"), expected, 1e-8)
        self.assertIn("by SURE", self.run_ok("denoise --method tv --order 2", NILE).stderr)
        self.assertEqual(len(self.table("denoise --method map", NILE)), 100)
        self.refused(f"denoise - --method map {STEPS}", "degenerate", "MMSE", text=text)
        self.refused("denoise - --lambda 1", "--lambda is for", text=text)

    def test_interpolate(self):
        text = "time,value\n0,0\n1,1\n2,0\n"
        rows = self.table("interpolate - --upsample 2", text=text)
        self.assert_close(column(rows, "estimate"), [0, 0.5, 1, 0.5, 0], 1e-15)
        self.assertEqual([sd > 0 for sd in column(rows, "sd")], [False, True, False, True, False])
        cubic = self.table("interpolate - --upsample 2 --order 2 --law gaussian", text=text)
        self.assertAlmostEqual(float(cubic[1]["estimate"]), 11 / 16, delta=1e-12)

    def test_poles(self):
        case = json.loads((ROOT / "tests/data/any_poles.json").read_text())[5]
        model = "--law poisson --rate 0.25 --sigma 2 --noise 0.4 --start free --level 0"
        words = f"denoise - {model} --poles=-0.1+1.2j,-0.1-1.2j --derivatives"
        result = self.run_ok(words, text="\n".join(map(str, case["value"])))
        self.assertIn("approximate", result.stderr)
        self.assert_close(column(rows_of(result.stdout), "estimate"), case["mean"], 0.005)
        self.assertIn("d1_sd", result.stdout)
        self.assertEqual(len(self.table("denoise --order 4 --law poisson", NILE)), 100)
        self.refused("denoise - --poles=0.5", "0.5", "unstable", text="1\n2\n")
        self.refused("denoise - --poles=-1+2j", "-1+2j", "unpaired", text="1\n2\n")

        self.run_ok("simulate --law gaussian --poles=-0.3 --level 9 --samples 4000 -o d.csv")
        self.run_ok("fit d.csv --law gaussian --poles auto -o m.json")
        fitted = json.loads(self.read("m.json"))
        self.assertAlmostEqual(float(fitted["poles"][0]), -0.3, delta=0.05)
        self.assertAlmostEqual(fitted["level"], 9, delta=0.2)
        again = self.run_ok("fit d.csv --model m.json").stdout
        self.assertAlmostEqual(json.loads(again)["log_likelihood"], fitted["log_likelihood"])

    def test_spikes_choose_a_robust_noise_and_are_no_events(self):
        rng = random.Random(1)
        values = [rng.gauss(6 * (i >= 400), 1) + 20 * (i % 97 == 50) for i in range(800)]
        text = "\n".join(map(str, values))
        result = self.run_ok("denoise - --events e.csv --report r.json --paths 2", text=text)
        self.assertNotEqual(json.loads(self.read("r.json"))["noise"]["name"], "gaussian")
        self.assertTrue(result.stdout.startswith("time,value,estimate,sd,lower,upper,jump,path1,"))
        (event,) = rows_of(self.read("e.csv"))
        self.assertEqual(event["time"], "400")
        self.assertAlmostEqual(float(event["size"]), 6, delta=0.5)
        self.assertIn("model check", self.run_ok("denoise - --law gaussian", text=text).stderr)

    def test_many_columns_on_any_number_of_threads(self):
        rng = random.Random(2)
        lines = [f"{i},{rng.gauss(5 * (i > 40), 1)},{rng.gauss(0, 1)}" for i in range(80)]
        self.write("d.csv", "time,a,=cmd()\n" + "\n".join(lines))
        together = self.run_ok("denoise d.csv --column all").stdout
        self.assertEqual(self.run_ok("denoise d.csv --column all --threads 3").stdout, together)
        rows = rows_of(together)
        self.assertEqual(rows[-1]["column"], "'=cmd()")
        alone = self.table("denoise d.csv --column a")
        self.assertEqual(column(rows[:80], "estimate"), column(alone, "estimate"))

    def test_live_output_comes_while_the_input_is_open(self):
        text = self.run_ok(f"simulate {STEPS} --samples 60").stdout
        lines = text.splitlines(keepends=True)
        command = [SALTUS, "denoise", "-", "--lag", "3", *STEPS.split()]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(command, text=True, **pipes) as process:
            process.stdin.write("".join(lines[:5]))
            process.stdin.flush()
            early = process.stdout.readline() + process.stdout.readline()
            process.stdin.write("".join(lines[5:]))
            process.stdin.close()
            live = rows_of(early + process.stdout.read())
        batch = self.table(f"denoise - {STEPS}", text=text)
        self.assertEqual(len(live), 60)
        self.assert_close(column(live[-4:], "estimate"), column(batch[-4:], "estimate"), 1e-4)
        self.refused("denoise - --lag 3 --law cauchy", "lacks scale, noise", text=text)
        late = self.call(f"denoise - --lag 0 {STEPS}", text="time,value\n1,1\n0,2\n")
        self.assertIn("line 3", late.stderr)


if __name__ == "__main__":
    unittest.main()
