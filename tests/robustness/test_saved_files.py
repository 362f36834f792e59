"""A model and its table give the same solver, however they were saved."""

import re
import tempfile
import unicodedata
import unittest
from pathlib import Path

from support.solvers import GENERATOR, describe, output_of, run

MODEL = """\
name: épargne
symbols:
  prestate: {k: "@in R+"}
  states: {m: "@in R+"}
  controls: {c: "@in R++"}
  poststates: {a: "@in R+"}
  parameters: [µ, impôt, z]
equations:
  arvl_to_dcsn_transition: |
    m = z[1, 0]*k + z[0, 1] - impôt
  dcsn_to_cntn_transition: a = m - c
  constraints: c <= m
  cntn_to_dcsn_mover: V = max_{c}(log(c) + µ*V[>])
twisters: [{a: k}]
calibration:
  µ: 0.96
  impôt: -1e-1
  z: !include données 1.csv
  a_max: 9
"""
TABLE = "0.5,1500.25\n1.03,-2\n"
SAVED = {
    "a byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "no final newline": lambda text: text.rstrip().encode(),
    "trailing blanks": lambda text: text.replace("\n", " \t\n").encode(),
    "accents apart": lambda text: unicodedata.normalize("NFD", text).encode(),
    "both forms of mu": lambda text: text.replace("\u00b5", "\u03bc", 1).encode(),
    "signs from a paper": lambda text: (
        text.replace("-", "\u2212")
        .replace("*", "\u00d7")
        .replace("<=", "\u2264")
        .replace(" = ", "\u00a0=\u00a0")
    ).encode(),
}


class SavedFiles(unittest.TestCase):
    def generate(self, model, table):
        with tempfile.TemporaryDirectory(suffix=" mes modèles") as folder:
            (Path(folder) / "model.yaml").write_bytes(model)
            (Path(folder) / "données 1.csv").write_bytes(table)
            return run(GENERATOR, folder)

    def code(self, model, table):
        """Without comments and strings, which quote the text as it was written."""
        return re.sub(r'(?s)/\*.*?\*/|"(?:[^"\\]|\\.)*"|\s', "", output_of(self.generate(model, table)))

    def test_every_form_gives_the_same_code(self):
        clean = self.code(MODEL.encode(), TABLE.encode())
        self.assertIn("{0.5,1500.25,1.03,-2.0}", clean)
        for form, save in SAVED.items():
            with self.subTest(form):
                self.assertEqual(self.code(save(MODEL), save(TABLE)), clean)
        for table in [
            'Table 1\n\n;"low\nwage";high\n"low\nwage";0,5;1500,25\n;;\nhigh; 1,03 ;-2\n',
            "kind,a,b\nx,0.5,1500.25\ny,1.03,-2\nTotal,1.53,1498.25\n",
        ]:
            with self.subTest(table):
                self.assertEqual(self.code(MODEL.encode(), table.encode()), clean)

    def test_what_is_ambiguous_or_missing_is_named(self):
        for table, message in [
            ("0,5;1.500\n1,03;-2\n", "1.csv:1:5: error: the `.` here seems to group thousands"),
            ("0.5\t1,500\n1.03\t-2\n", "1.csv:1:5: error: the `,` here seems to group thousands"),
            ("5;1.500\n1;-2\n", "1.csv:1:3: warning: this is read as 1.500; if the `.` groups thousands"),
            ("#DIV/0!,2\n3,4\n5,6\n", "1.csv:1:1: error: `#DIV/0!` is not a number"),
            ("wage\nNaN\n1\n2\n", "1.csv:2:1: error: `NaN` is not a number"),
            ("wage\n0.5x\n1\n2\n", "1.csv:2:1: error: `0.5x` is not a number"),
            (
                ",high,low\nlow,1,2\nhigh,3,4\n",
                "1.csv:2:1: warning: the rows are not in the order of the columns",
            ),
        ]:
            result = self.generate(MODEL.encode(), table.encode())
            self.assertIn(message, result.stderr, describe(result))

    def test_one_stray_byte_does_not_garble_the_rest(self):
        stray = MODEL.encode().replace(b"symbols:", b"symbols: # caf\xe9")
        self.assertIn(
            "model.yaml:2:15: warning: this file is UTF-8, but", self.generate(stray, TABLE.encode()).stderr
        )
        self.assertEqual(self.code(stray, TABLE.encode()), self.code(MODEL.encode(), TABLE.encode()))


if __name__ == "__main__":
    unittest.main()
