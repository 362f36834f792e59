"""The report, as headless Chromium draws it."""

import html
import json
import re
import unittest

from forward.solved import SolverTest, solver_of
from support.solvers import output_of, run

# Appended to the page. It tries every entry of every menu, and leaves what it saw in the document.
PROBE = """<script>
const errors = [], count = (selector) => document.querySelectorAll(selector).length;
addEventListener("error", (event) => errors.push(event.message));
const texts = (selector) => [...document.querySelectorAll(selector)].map((node) => node.textContent);
const seen = { title: document.title, headings: texts("h2"), stages: texts(".graph .name"),
    images: count("img, b, i:not([style])"), captions: texts(".policy figcaption"), empty: 0, errors };
for (let m = 0; m < count("select"); m++)
    for (let k = document.querySelectorAll("select")[m].length - 1; k >= 0; k--) {
        const select = document.querySelectorAll("select")[m];
        select.selectedIndex = Math.min(k, select.length - 1);
        select.dispatchEvent(new Event("change"));
        if (/NaN|undefined|Infinity/.test(document.querySelector("main").innerHTML))
            errors.push(`menu ${m}, entry ${k}`);
        seen.empty += count(".policy figure:not(:has(.curve, circle))");
    }
document.querySelectorAll(".legend button").forEach((button) => button.click());
document.body.replaceChildren(document.createElement("pre"));
document.body.firstChild.append(JSON.stringify(seen));
</script>"""


class Report(SolverTest):
    def page(self, name, *arguments):
        solver_of(name).output("report", "-o", self.scratch / "report.html", *arguments)
        return (self.scratch / "report.html").read_text(encoding="utf-8")

    def browse(self, name, *arguments):
        page = self.page(name, *arguments)
        self.assertNotRegex(page, r"https?:|<link|<img|url\(")
        probed = self.scratch / "probed.html"
        probed.write_text(page + PROBE, encoding="utf-8")
        # Root may not use the sandbox. The other flags keep the browser off the network.
        flags = [
            "--headless",
            "--no-sandbox",
            "--disable-background-networking",
            "--host-resolver-rules=MAP * ~NOTFOUND",
        ]
        dom = output_of(
            run("chromium", *flags, f"--user-data-dir={self.scratch}", "--dump-dom", probed.as_uri())
        )
        seen = json.loads(html.unescape(dom.partition("<pre>")[2].partition("</pre>")[0]))
        self.assertEqual((seen["errors"], seen["empty"]), ([], 0))
        self.assertLessEqual(
            {"Stages", "Policies and values", "Accuracy", "Calibration"}, set(seen["headings"])
        )
        return seen

    def test_a_life_cycle(self):
        seen = self.browse("retirement")
        self.assertEqual(seen["stages"][:3], ["choose", "worker", "retiree"])
        self.assertEqual(seen["captions"], ["d", "V", "c", "V", "c", "V"])
        self.assertLessEqual({"Shares", "Profiles by age", "Distributions"}, set(seen["headings"]))

    def test_several_states(self):
        self.assertIn("lease", self.browse("housing", "--set", "n_b=200")["captions"])

    def test_no_start(self):
        seen = self.browse(
            "durables", *(f"--set={setting}" for setting in ("T=2", "n_p=8", "n_d=12", "n_a=20"))
        )
        self.assertNotIn("Distributions", seen["headings"])

    def test_a_stationary_model(self):
        self.assertIn("Stationary distribution", self.browse("aiyagari")["headings"])

    def test_names_stay_text(self):
        seen = self.browse("careers")
        self.assertEqual(seen["title"], "</script><img src=x onerror=document.title='run'> %s")
        self.assertEqual((seen["stages"][0], seen["images"]), ("=pick, <i>one/../é", 0))

    def test_a_jump_lies_between_two_pieces(self):
        page = self.page(
            "retirement",
            "--set",
            "T=2",
            "--set",
            "beta=1",
            "--set",
            "r=0",
            "--set",
            "y=1",
            "--set",
            "delta=0.44628710262841953",
        )
        data = json.loads(re.split(r'id="data">|</script>', page)[1])
        (line,) = data["eras"][0]["stages"][1]["lines"][0]
        before, after = line["curves"][1]["pieces"]
        # Work costs 2 ln 1.25, and pays 1 next period. So at w = 4, c falls from 2.5 to 2.
        for got, wanted in zip(before[-2:] + after[:2], (4, 2.5, 4, 2), strict=True):
            self.assertAlmostEqual(got, wanted, delta=1e-3)


if __name__ == "__main__":
    unittest.main()
