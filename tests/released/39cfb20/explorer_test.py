"""The explorer's guards over HTTP, and its page in headless Chromium if that is installed."""

import http.client
import json
import os
import shutil
import subprocess
import time
import unittest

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
        # Changed: if a file is named, the address ends in the secret that opens it.
        self.assertRegex(self.address, r"^http://127\.0\.0\.1:\d+/" + r"\w+/" * len(words) + "$")
        self.port = int(self.address.split(":")[2].split("/")[0])

    def request(self, path, body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port)
        self.addCleanup(connection.close)
        connection.request("GET" if body is None else "POST", path, body, headers)
        response = connection.getresponse()
        return response.status, response.read().decode()

    def test_guards(self):
        self.start()
        self.assertEqual(self.request("/")[0], 200)
        self.assertEqual(self.request("/", Host="elsewhere.example")[0], 403)
        self.assertEqual(
            self.request("/api/hello", "{}", Origin="http://elsewhere.example")[0], 403
        )
        self.assertEqual(self.request("/../CMakeLists.txt")[0], 404)
        self.assertIn("no file was named", self.request(f"/api/open?file={NILE}", "x")[1])
        self.assertEqual(self.request("/api/open?name=big", b"1\n" * (17 << 20))[0], 413)
        draw = {"model": {"format": 1, "law": {"name": "cauchy"}}, "samples": 10**8, "seed": 1}
        self.assertIn("takes 20000 rows", self.request("/api/draw", json.dumps(draw))[1])
        self.assertEqual(self.request("/api/draw", "[" * 100000)[0], 400)
        self.refused(f"explore --port {self.port}", "cannot listen")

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

        self.find("#poles").send_keys(",0.5\t")
        self.wait_for("#error", "0.5 is unstable")

    def test_own_files(self):
        self.start(NILE)
        self.browser()
        self.wait_for("#events", "1899")
        source = "#include <saltus/saltus.hpp>\n"
        source += "void f(std::vector<double> times, std::vector<double> values) {\n"
        self.write("call.cpp", source + self.find("#code").text + "}")
        includes = [f"-I{folder}" for folder in [ROOT / "include", *os.environ["EIGEN"].split(";")]]
        compile_only = [os.environ["CXX"], "-std=c++20", "-fsyntax-only", "call.cpp"]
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
