import os
import signal
import subprocess
import unittest

from harness import SALTUS, Case


class Commands(Case):
    def test_an_interrupt_stops_at_once_and_leaves_no_file(self):
        self.run_ok("simulate --law poisson --rate 0.01 --samples 300000 -o d.npy")
        words = "denoise d.npy --column 2 --thorough -o out.csv --events e.csv".split()
        with subprocess.Popen(
            [SALTUS, *words],
            cwd=self.folder,
            stderr=subprocess.PIPE,
            # A shell's background jobs start with it ignored.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as run:
            self.assertIn(b"300000 rows", run.stderr.readline())
            run.send_signal(signal.SIGINT)
            self.assertEqual(run.wait(), -signal.SIGINT)
        self.assertEqual(os.listdir(self.folder), ["d.npy"])


if __name__ == "__main__":
    unittest.main()
