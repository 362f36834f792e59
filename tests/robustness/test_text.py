"""Whatever a name, a description or a path holds, it stays text in every output."""

import json
import re
import tempfile
import unittest
from html.parser import HTMLParser
from pathlib import Path
from typing import Any

from support.solvers import GENERATOR, Solver, build, output_of, run, table

AWKWARD = "=1+1 */ /* \"q\" 'r' \\ %s%n $(touch made) `touch made`; <script>x()</script> ??/ }{ &amp; #\\"
STRING = r'"(?:[^"\\\n]|\\.)*"'


def model_named(text):
    """V = 1 + 0.25*2 + 0.75*4 at first."""

    def leaf(field, value):
        return {"symbols": {"prestate": {field: "R"}}, "equations": {"objective": f"V = {value} # {text}"}}

    chance: dict[str, Any] = {
        "symbols": {"poststates": {text: {"x": "R"}, "other": {"z": "R"}}, "parameters": ["p"]},
        "equations": {
            "dcsn_to_cntn_transition": "x = 2; z = 4",
            "objective": "V = 1 + p*V_first + (1 - p)*V[>][other]",
        },
    }
    chance["symbols"]["values"] = {"V[>]": {text: "V_first", "other": "@in R"}, "V_first": "@in R"}
    stages = [{text: chance}, {f"{text}1": leaf("x", "x")}, {f"{text}2": leaf("z", "z")}]
    periods = [{"name": text, "stages": stages}]
    return {"name": text, "description": f"{text}\n{text}", "periods": periods, "calibration": {"p": 0.25}}


class Tags(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.opened: list[str] = []
        self.feed(page)

    def handle_starttag(self, tag, attrs):
        self.opened.append(tag)


class Text(unittest.TestCase):
    root: Path
    models: dict[str, Path]
    solver: Solver

    @classmethod
    def setUpClass(cls):
        scratch = tempfile.TemporaryDirectory()
        cls.addClassCleanup(scratch.cleanup)
        cls.root = Path(scratch.name)
        cls.models = {}
        for text in "plain", AWKWARD:
            cls.models[text] = cls.root / text / "modèle.yaml"
            cls.models[text].parent.mkdir(parents=True)
            cls.models[text].write_text(json.dumps(model_named(text)), encoding="utf-8")
        cls.solver = build(cls.models[AWKWARD], cls.models[AWKWARD].with_name("-o $(touch made)"))

    def assert_same_frame(self, arguments, without_text):
        plain, awkward = (
            without_text(output_of(run(GENERATOR, *arguments, model))) for model in self.models.values()
        )
        self.assertEqual(awkward, plain)

    def test_c(self):
        self.assert_same_frame([], lambda code: re.sub(rf"(?s)/\*.*?\*/|{STRING}|\w+|\s", "", code))

    def test_a_period_may_have_a_name_from_the_c_library(self):
        model = self.root / "stat.yaml"
        model.write_text(json.dumps(model_named("stat")), encoding="utf-8")
        output_of(run(GENERATOR, model, "--standalone", "-o", self.root / "stat.c"))
        output_of(run("cc", "-fsyntax-only", self.root / "stat.c"))

    def test_dot(self):
        self.assert_same_frame(["explain", "--format=dot"], lambda graph: re.sub(STRING, "", graph))

    def test_latex(self):
        def markup(page):
            unescaped = re.sub(r"\\[#$%&_{}]|\\text(backslash|less|greater)\{\}", "", page)
            return re.sub(r"[^\\#$%&^_{}]", "", unescaped)

        self.assert_same_frame(["explain", "--format=latex"], markup)

    def test_the_compiler_gets_no_shell(self):
        model = self.models[AWKWARD]
        result = run(GENERATOR, "run", model, cwd=self.root, env={"XDG_CACHE_HOME": str(model.parent)})
        self.assertIn(AWKWARD, output_of(result))
        self.assertEqual([*self.root.rglob("made"), *Path().glob("made")], [])

    def test_json(self):
        out = self.root / AWKWARD / "out"
        self.assertEqual(json.loads(self.solver.output("--json", "--out", out))["model"], AWKWARD)
        manifest = json.loads((out / "manifest.json").read_text(encoding="utf-8"))
        self.assertIn(AWKWARD, [entry.get("stage") for entry in manifest["files"]])
        self.assertEqual({(out / entry["path"]).parent.is_dir() for entry in manifest["files"]}, {True})

    def test_a_spreadsheet_sees_no_formula(self):
        (row,) = self.solver.eval([{"period": 0, "stage": AWKWARD}])
        self.assertEqual((row["stage"], row["V"], row[f"p_{AWKWARD}"]), (f"'{AWKWARD}", "4.5", "0.25"))
        stages = {line["stage"] for line in table(self.solver.output("distribution"))}
        self.assertEqual(stages, {f"'{AWKWARD}1", f"'{AWKWARD}2"})

    def test_html(self):
        self.solver.output("report", "-o", self.root / "report.html")
        page = (self.root / "report.html").read_text(encoding="utf-8")
        self.assertNotIn("<script>x()", page)
        self.assertEqual(Tags(page).opened.count("script"), page.count("</script>"))


if __name__ == "__main__":
    unittest.main()
