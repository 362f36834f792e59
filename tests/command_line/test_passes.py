"""--dump and --disable, and what the generated C says of itself."""

import re
import shutil
import unittest

from command_line.workspace import Workspace
from support.solvers import EXAMPLES, GENERATOR, ROOT, output_of, run

PASSES = re.findall(
    r"^  ([a-z-]+) +(\*?) ", output_of(run(GENERATOR, "--help")).split("Passes")[1], re.MULTILINE
)

RETURNS = """
name: save
symbols:
  prestate: {k: R+}
  controls: {c: R++}
  poststates: {a: R+}
  exogenous: {boom: ["@in {0, 1}", "@dist Bernoulli(0.3)"]}
equations:
  dcsn_to_cntn_transition: a = (1 + 0.1*boom)*(k + 1 - c)
  cntn_to_dcsn_mover: V = max_c(log(c) + 0.9*E_boom(V[>]))
twisters: [{a: k}]
calibration: {T: 3, a_max: 10}
"""
MEALS = """
name: meals
periods:
  - period:
      name: day
      stages:
        - noon:
            symbols: {prestate: {k: R+}, controls: {c: R++}, poststates: {b: R+}, parameters: [p]}
            equations: {dcsn_to_cntn_transition: b = k - p*c, cntn_to_dcsn_mover: "V = max_c(log(c) + V[>])"}
        - night:
            symbols: {prestate: {b: R+}, controls: {c: R++}, poststates: {a: R+}, parameters: [p]}
            equations: {dcsn_to_cntn_transition: a = b - p*c, cntn_to_dcsn_mover: "V = max_c(log(c) + V[>])"}
    repeat: 2
twisters: [{a: k}]
calibration:
  parameters: {p: 1}
  stages: {night: {parameters: {p: 1.5}}}
  settings: {a_max: 10, b_max: 10}
"""


def dump_of(model, *options):
    result = run(GENERATOR, "check", model, *options)
    output_of(result)
    return result.stderr


class Dumps(Workspace):
    def test_every_pass_can_be_dumped_alone(self):
        self.assertGreater(len(PASSES), 10)
        for name, _ in PASSES:
            headings = re.findall(
                r"^==== ([a-z-]+):", dump_of(EXAMPLES / "durables", "--dump", name), re.MULTILINE
            )
            self.assertEqual(set(headings), {name})

    def test_the_manual_lists_the_passes_in_their_order(self):
        page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
        rows = re.findall(r"^\| `([a-z-]+)` \|.*\|.*\| (Yes )?\|$", page, re.MULTILINE)
        self.assertEqual([(name, "*" if optional else "") for name, optional in rows], PASSES)

    def test_a_dump_shows_what_its_pass_did(self):
        model = EXAMPLES / "aiyagari"
        self.assertIn("E_{e}(", dump_of(model, "--dump", "guard"))
        self.assertNotIn("E_{e}(", dump_of(model, "--dump", "expand"))
        self.assertNotIn("V[>]", dump_of(model, "--dump", "inline"))
        self.assertIn("row{save_shared.value}", dump_of(model, "--dump", "hoist"))
        self.assertNotIn("save_shared", dump_of(model, "--dump", "hoist", "--disable", "hoist"))

    def test_a_dump_leaves_the_generated_c_as_it_was(self):
        model = EXAMPLES / "housing"
        self.assertEqual(output_of(run(GENERATOR, model, "--dump", "all")), output_of(run(GENERATOR, model)))

    def test_a_solver_without_any_optional_pass_is_right(self):
        output_of(self.generator("build", "model.yaml", "--disable", "all"))
        self.assert_solver_works()
        optional = ", ".join(name for name, mark in PASSES if mark)
        explanation = output_of(self.generator("explain", "model.yaml", "--disable", "all"))
        self.assertIn(f"Disabled passes: {optional}\n", explanation)

    def test_a_wrong_name_is_refused_with_the_right_ones(self):
        self.assert_fails(self.generator("model.yaml", "--dump", "hoisting"), 2, "guard, expand")
        self.assert_fails(self.generator("model.yaml", "--disable", "inline"), 2, "no optional pass")


class GeneratedC(Workspace):
    def test_each_egm_kernel_has_its_euler_equation(self):
        code = output_of(run(GENERATOR, EXAMPLES / "aiyagari"))
        equation = "c^(-1/eis) = beta*E_{e'|e}((r + 1)*c'^(-1/eis))"
        for kernel in ("step", "step_on_grid", "policy_step", "outcome", "margin", "limits"):
            before = code[: code.index(f"static void quarter__save_{kernel}(")]
            self.assertIn(equation, before[before.rindex("/*") :], kernel)

    def test_temporaries_take_the_models_names(self):
        self.write(
            "named.yaml",
            """
name: save
symbols:
  prestate: {k: R+}
  states: {m: R+}
  controls: {c: R+}
  poststates: {a: R+}
equations:
  arvl_to_dcsn_transition: |
    interest = 0.03*k
    m = k + interest + 1
  dcsn_to_cntn_transition: a = m - c
  cntn_to_dcsn_mover: V = max_{c}(log(c) + 0.9*V[>])
calibration: {T: 3, a_max: 10}
""",
        )
        self.assertIn("const double interest = 0.03 * a[i];", output_of(self.generator("named.yaml")))

    def test_a_part_of_a_formula_never_takes_the_name_of_the_whole(self):
        self.write("returns.yaml", RETURNS)
        code = output_of(self.generator("returns.yaml"))
        self.assertIn("1/c = 0.9*E_{boom}((0.1*boom + 1)/c')", code)
        self.assertEqual(
            re.findall(r"\ba(?:_\d+)? = (?:0\.1 \* boom \+ 1\.0|1\.0 \+ 0\.1 \* boom);", code), []
        )

    def test_an_euler_equation_tells_quantities_of_one_name_apart(self):
        self.write("meals.yaml", MEALS)
        self.assertIn("1/(p*c) = 1/(p_night*c_night)", output_of(self.generator("explain", "meals.yaml")))

    def test_explain_names_each_quadrature(self):
        self.assertIn(
            "over z: Rouwenhorst's chain, on 7 nodes",
            output_of(run(GENERATOR, "explain", EXAMPLES / "growth")),
        )

    def test_kinks_come_as_lists(self):
        code = output_of(run(GENERATOR, EXAMPLES / "housing"))
        self.assertIn(code.count("ddsl_grid_with_kink"), range(1, 20))

    def test_the_text_does_not_depend_on_where_the_model_lies(self):
        shutil.copytree(EXAMPLES / "housing", self.folder / "moved")
        self.write("more.yaml", "n_b: 100\n")
        code = output_of(self.generator("moved", "--settings", "more.yaml"))
        self.assertIn('"stages/', code)
        self.assertIn('"../more.yaml:', code)
        for model, extra in (
            ("./moved/model.yaml", "./more.yaml"),
            (self.folder / "moved", self.folder / "more.yaml"),
        ):
            self.assertEqual(output_of(self.generator(model, "--settings", extra)), code)
        self.assertEqual(output_of(self.generator("moved")), output_of(run(GENERATOR, EXAMPLES / "housing")))


if __name__ == "__main__":
    unittest.main()
