"""The explorer's guards over HTTP, and its page in headless Chromium if that is installed."""

import http.client
import json
import os
import random
import shutil
import subprocess
import time
import unittest
import urllib.parse

from harness import NILE, ROOT, SALTUS, Case

try:
    from selenium import webdriver
    from selenium.webdriver.chrome.service import Service
except ImportError:
    webdriver = None


class Explorer(Case):
    def start(self, *words):
        server = subprocess.Popen([SALTUS, "explore", *words], stdout=subprocess.PIPE, text=True)
        self.addCleanup(server.communicate)
        self.addCleanup(server.terminate)
        self.address = server.stdout.readline().strip()
        secret = "[0-9a-f]{32}/" if words else ""
        self.assertRegex(self.address, rf"^http://127\.0\.0\.1:\d+/{secret}$")
        self.port = urllib.parse.urlsplit(self.address).port

    def request(self, path, body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port)
        self.addCleanup(connection.close)
        connection.request("GET" if body is None else "POST", path, body, headers)
        response = connection.getresponse()
        return response.status, response.read().decode()

    def test_the_named_file_needs_the_secret(self):
        self.start(NILE)
        folder = urllib.parse.urlsplit(self.address).path
        status, opened = self.request(folder + "api/open", "{}")
        self.assertEqual((status, json.loads(opened)["value"][0]), (200, 1120))
        model = {"format": 1, "law": {"name": "gaussian", "sigma": 1}, "noise": {"sd": 2}}
        ask = json.dumps({"id": json.loads(opened)["id"], "model": model, "method": "mmse"})
        self.assertEqual(self.request(folder + "api/csv", ask)[0], 200)
        for wrong in ["/", "/" + "0" * 32 + "/"]:
            self.assertEqual(self.request(wrong)[0], 200)
            self.assertNotIn("nile", self.request(wrong + "api/hello", "{}")[1])
            for action in ["open", "open?column=x", "csv", "estimate", "fit", "density"]:
                self.assertEqual(self.request(wrong + "api/" + action, ask)[0], 403)
        own = json.loads(self.request("/api/open?name=own", "1\n5\n3\n")[1])["id"]
        ask = {"id": own, "model": model, "method": "mmse"}
        self.assertEqual(self.request("/api/csv", json.dumps(ask))[0], 200)
        self.assertGreater(own, 1000)

    def browser(self):
        if not (webdriver and shutil.which("chromedriver")):
            self.assertFalse(os.environ.get("CI"), "CI must have a browser")
            self.skipTest("needs python3-selenium and chromium-driver")
        options = webdriver.ChromeOptions()
        flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
        flags += " disable-component-update disable-sync window-size=1360,1050"
        for flag in (flags + " no-sandbox" * (os.geteuid() == 0)).split():
            options.add_argument(f"--{flag}")
        options.add_experimental_option("prefs", {"download.default_directory": str(self.folder)})
        self.page = webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options)
        self.addCleanup(self.page.quit)
        self.page.get(self.address)

    def find(self, selector):
        return self.page.find_element("css selector", selector)

    def wait_until(self, condition):
        for _ in range(600):
            if condition():
                return
            time.sleep(0.05)
        self.fail("the page shows: " + self.find("main").text)

    def wait_for(self, selector, text):
        self.wait_until(
            lambda: self.find("#status").text == "ready" and text in self.find(selector).text
        )

    def screenshot(self, name):
        if "SALTUS_SCREENSHOTS" in os.environ:
            self.page.save_screenshot(f"{os.environ['SALTUS_SCREENSHOTS']}/{name}.png")

    def test_drawing_and_comparing(self):
        self.start()
        self.browser()
        self.wait_for("#methods", "dB")
        for method in ["map", "lmmse", "log"]:
            self.find(f"input[value={method}]").click()
            self.wait_for("#methods", "ms")
        self.wait_until(lambda: self.find("#methods").text.count(" dB") == 4)
        self.assertIn("MAP is degenerate", self.find("#methods").text)
        self.find("#signal").click()
        self.wait_for("#density-title", "density at")
        self.screenshot("wide")

        self.find("input[name=rate]").send_keys(webdriver.Keys.END)
        self.wait_for("#command", "--rate 0.6")
        self.find("#download").click()
        self.wait_until((self.folder / "saltus.csv").exists)
        path = f"{os.path.dirname(SALTUS)}:{os.environ['PATH']}"
        again = subprocess.check_output(self.find("#command").text, shell=True, env={"PATH": path})
        self.assertEqual(again.decode(), self.read("saltus.csv"))

        self.find("input[name=part-cycle]").click()
        self.wait_for("#description", "a cycle of period 50")
        self.assertIn("cycle", self.find("#part-charts").text)
        self.screenshot("parts")
        self.find("input[name=part-cycle]").click()
        self.wait_for("#command", "--law poisson")

        self.find("#poles").send_keys(",0.5\t")
        self.wait_for("#error", "0.5 is unstable")

    def test_the_slider_cuts_the_list_by_prominence(self):
        levels = [5 * (i >= 100) - 40 * (i >= 200) + 12 * (i >= 300) for i in range(400)]
        rng = random.Random(2)
        self.write("d.csv", "\n".join(str(level + rng.gauss(0, 1)) for level in levels))
        self.start(str(self.folder / "d.csv"))
        self.browser()
        self.wait_for("#events-title", "Events (3)")
        self.find("#prominence").send_keys(webdriver.Keys.END)
        self.wait_for("#events-title", "Events (1 of 3)")
        self.assertEqual(self.find("#events tbody td").text, "200")
        self.assertIn("--least-prominence", self.find("#command").text)
        self.screenshot("prominence")
        self.find("#prominence").send_keys(webdriver.Keys.HOME)
        self.wait_for("#events-title", "Events (3)")

    def test_own_files(self):
        self.start(NILE)
        self.browser()
        self.wait_for("#events", "1899")
        self.find("input[name=part-drift]").click()
        self.wait_for("#description", "a drift of")
        source = "#include <saltus/saltus.hpp>\n"
        source += "void f(std::vector<double> times, std::vector<double> values) {\n"
        self.write("call.cpp", source + self.find("#code").text + "}")
        includes = [f"-I{folder}" for folder in [ROOT / "include", *os.environ["EIGEN"].split(";")]]
        compile_only = [
            os.environ["CXX"],
            "-std=c++20",
            "-fsyntax-only",
            "-DSALTUS_COMPILED",
            "call.cpp",
        ]
        subprocess.run(compile_only + includes, cwd=self.folder, check=True)

        rows = "".join(
            f"2020-01-{day:02},{day % 3},{day // 15 * 9 + day % 2}\n" for day in range(1, 31)
        )
        self.write("<b>x.csv", "date,<img src=x>,<i>y\n" + rows)
        self.find("#file").send_keys(str(self.folder / "<b>x.csv"))
        self.wait_for("#error", "'<img src=x>', '<i>y'")
        self.find("input[name=column]").send_keys("3\t")
        self.wait_for("#title", "<b>x.csv: <i>y by date")
        self.assertEqual(self.page.find_elements("css selector", "main b, main i, main img"), [])
        self.page.set_window_size(500, 1500)
        self.wait_until(lambda: self.find("#signal canvas").size["width"] < 500)
        self.screenshot("narrow")


if __name__ == "__main__":
    unittest.main()
