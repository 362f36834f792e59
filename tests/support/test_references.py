"""The reader of reference values refuses a file that does not say where they came from."""

import tempfile
import unittest
from pathlib import Path

from support.references import Reference

ROWS = "period,stage,quantity,value,tolerance\n0,save,V,2,1e-9\n"


def read(text):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "values.csv"
        path.write_text(text, encoding="utf-8")
        return Reference.read(path)


class Sources(unittest.TestCase):
    def test_values_with_a_source_are_read(self):
        self.assertEqual(read(f"# source: closed form: V = 1 + 1.\n{ROWS}").rows[0]["value"], "2")

    def test_values_without_one_are_refused(self):
        for head in [
            "",
            "# source: a guess: 2\n",
            "# source: closed form: \n",
            "# source: no values: none\n",
        ]:
            with self.subTest(head), self.assertRaisesRegex(ValueError, "values.csv:1: say where"):
                read(head + ROWS)


if __name__ == "__main__":
    unittest.main()
