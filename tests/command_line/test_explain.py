"""`explain` in each format. Graphviz and LaTeX must accept it, whatever the text of the model holds."""

import json
import re
import unittest

from command_line.workspace import Workspace
from support.solvers import EXAMPLES, build, output_of

AWKWARD = r"""'50% of "$x_1" & \end{document} <b> #~^ β ж */'"""


class Explain(Workspace):
    def explain(self, model, form):
        return output_of(self.generator("explain", model, "--format", form))

    def render(self, model):
        self.write("model.dot", self.explain(model, "dot"))
        self.write("model.tex", self.explain(model, "latex"))
        output_of(self.command("pdflatex", "-interaction=nonstopmode", "-halt-on-error", "model.tex"))
        return output_of(self.command("dot", "-Tsvg", "model.dot"))

    def test_text_gives_wiring_methods_equations_grids_and_memory(self):
        text = output_of(self.generator("explain", EXAMPLES / "retirement"))
        for part in [
            "choose.work -> worker",
            "worker -> choose in the next period  (b as a)",
            "method: branches unrolled, by hard max",
            "method: EGM for c",
            "derived: dV_dcash = 1/c",
            "b: 3000 nodes from 0 to 500",
            "Memory: about",
        ]:
            self.assertIn(part, text)

    def test_the_stored_solution_is_as_large_as_predicted(self):
        sizes = ["--set", "n_a=3000"]
        explained = output_of(self.generator("explain", EXAMPLES / "labour", *sizes))
        [megabytes] = re.findall(r"the stored solution is (\S+) MB", explained)
        summary = json.loads(
            output_of(build(EXAMPLES / "labour", self.folder / "solver").run("solve", "--json", *sizes))
        )
        self.assertAlmostEqual(1e6 * float(megabytes) / summary["stored_bytes"], 1, delta=0.01)

    def test_every_example_renders(self):
        for model in sorted(EXAMPLES.glob("*/model.yaml")):
            with self.subTest(model.parent.name):
                self.assertIn(model.parent.name, self.render(model))

    def test_latex_gives_the_bellman_equation(self):
        self.assertIn(
            r"\max_{{c}} \left\{ \operatorname{log}\left( {c} \right) +",
            self.explain(EXAMPLES / "retirement", "latex"),
        )

    def test_text_stays_text(self):
        model = (EXAMPLES / "retirement" / "model.yaml").read_text(encoding="utf-8")
        self.write("awkward.yaml", model.replace("name: retirement", f"name: {AWKWARD}"))
        self.assertIn(r"&amp; \end{document} &lt;b&gt;", self.render("awkward.yaml"))


if __name__ == "__main__":
    unittest.main()
