"""Graphviz and LaTeX accept what `explain` writes, whatever the text of the model holds."""

import unittest

from command_line.workspace import Workspace
from support.solvers import EXAMPLES, output_of

AWKWARD = r"""'50% of "$x_1" & \end{document} <b> #~^ β ж */'"""


class Rendering(Workspace):
    def explain(self, model, form):
        return output_of(self.generator("explain", model, "--format", form))

    def render(self, model):
        self.write("model.dot", self.explain(model, "dot"))
        self.write("model.tex", self.explain(model, "latex"))
        output_of(self.command("pdflatex", "-interaction=nonstopmode", "-halt-on-error", "model.tex"))
        return output_of(self.command("dot", "-Tsvg", "model.dot"))

    def test_every_example_renders(self):
        for model in sorted(EXAMPLES.glob("*/model.yaml")):
            with self.subTest(model.parent.name):
                self.assertIn(model.parent.name, self.render(model))

    def test_text_stays_text(self):
        model = (EXAMPLES / "retirement" / "model.yaml").read_text(encoding="utf-8")
        self.write("awkward.yaml", model.replace("name: retirement", f"name: {AWKWARD}"))
        self.assertIn(r"&amp; \end{document} &lt;b&gt;", self.render("awkward.yaml"))


if __name__ == "__main__":
    unittest.main()
