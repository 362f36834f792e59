"""What `explain` says."""

import json
import re
import unittest

from command_line.workspace import Workspace
from support.solvers import EXAMPLES, build, output_of


class Explain(Workspace):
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

    def test_latex_gives_the_bellman_equation(self):
        self.assertIn(
            r"\max_{{c}} \left\{ \operatorname{log}\left( {c} \right) +",
            output_of(self.generator("explain", EXAMPLES / "retirement", "--format", "latex")),
        )


if __name__ == "__main__":
    unittest.main()
