"""`new`, and the JSON Schema for editors."""

import json
import unittest

import jsonschema
import yaml

from command_line.workspace import Workspace
from support.solvers import EXAMPLES, GENERATOR, ROOT, output_of, run, table

SCHEMA = json.loads(output_of(run(GENERATOR, "schema")))
VALIDATOR = jsonschema.Draft7Validator(SCHEMA)


class EditorLoader(yaml.SafeLoader):  # type: ignore[misc]
    """Reads as an editor does: a tag leaves its text, and `on` is no truth value."""


EditorLoader.add_multi_constructor("!", lambda loader, _, node: loader.construct_scalar(node))
EditorLoader.add_constructor("tag:yaml.org,2002:bool", lambda loader, node: loader.construct_scalar(node))


def faults_in(text):
    documents = [document for document in yaml.load_all(text, EditorLoader) if isinstance(document, dict)]
    return [error.message for document in documents for error in VALIDATOR.iter_errors(document)]


class New(Workspace):
    def test_the_model_runs_and_fits_the_schema_beside_it(self):
        self.assertIn("ddsl-gen run first", output_of(self.generator("new", "first")))
        moments = table(output_of(self.generator("run", "first", "--strict", "--", "distribution")))
        # Nobody has assets yet, and income has the mean 1.
        self.assertAlmostEqual(float(moments[0]["mean"]), 1)
        self.assertEqual(json.loads(self.read("first/ddsl.schema.json")), SCHEMA)
        self.assertEqual(faults_in(self.read("first/model.yaml")), [])

    def test_any_name_gives_a_sound_model(self):
        for name in ["one.yaml", 'a "b": #c\\', "2024", "é/"]:
            with self.subTest(name):
                output_of(self.generator("new", name))
                output_of(self.generator("check", "--strict", name))

    def test_no_file_is_replaced(self):
        before = self.read("model.yaml")
        for name in [".", "model.yaml"]:
            self.assert_fails(self.generator("new", name), 1, "exists already")
        self.write("ddsl.schema.json", "precious")
        output_of(self.generator("new", "other.yaml"))
        self.assertEqual((self.read("model.yaml"), self.read("ddsl.schema.json")), (before, "precious"))


class Schema(Workspace):
    def test_it_takes_every_example_and_test_model(self):
        jsonschema.Draft7Validator.check_schema(SCHEMA)
        paths = [*EXAMPLES.rglob("*.y*ml"), *ROOT.glob("tests/forward/models/*.yaml")]
        self.assertGreater(len(paths), 30)
        for path in [*paths, *ROOT.glob("tests/models/*.yaml")]:
            with self.subTest(str(path.relative_to(ROOT))):
                self.assertEqual(faults_in(path.read_text(encoding="utf-8")), [])

    def test_it_refuses_a_misspelt_key_at_any_depth(self):
        for file, keys in {
            "retirement/model.yaml": [
                "twisters",
                "stages",
                "branch_control",
                "controls",
                "cntn_to_dcsn_mover",
            ],
            "buffer_stock/model.yaml": ["repeat", "exogenous", "twisters", "schemes"],
            "aiyagari/save.yaml": ["poststates"],
        }.items():
            text = (EXAMPLES / file).read_text(encoding="utf-8")
            for key in keys:
                with self.subTest(key):
                    self.assertNotEqual(faults_in(text.replace(f"{key}:", f"{key}x:")), [])

    def test_it_offers_only_keys_that_the_generator_knows(self):
        for kind, frame in {
            "nest": "{periods: [], KEY}",
            "period": "{stages: [], KEY}",
            "stage": "{equations: {}, KEY}",
            "symbols": "symbols: {KEY}",
        }.items():
            # With `symbols`, a stage could not have the keys of the normalized form.
            keys = [
                key
                for key in SCHEMA["definitions"][kind]["properties"]
                if f"{key}:" not in f"{frame} symbols:"
            ]
            self.write("keys.yaml", frame.replace("KEY", ", ".join(f"{key}: " for key in [*keys, "bogus"])))
            lines = self.generator("check", "keys.yaml").stderr.splitlines()
            unknown = [line for line in lines if "unknown key" in line]
            self.assertEqual(["`bogus`" in line for line in unknown], [True], kind)


if __name__ == "__main__":
    unittest.main()
