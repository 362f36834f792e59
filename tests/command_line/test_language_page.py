"""The first model of the language reference works as it is printed."""

import re
import tempfile
import unittest
from pathlib import Path

from support.solvers import EXAMPLES, GENERATOR, run


class FirstModel(unittest.TestCase):
    def test_it_passes_a_strict_check(self):
        page = (EXAMPLES.parent / "docs" / "language.md").read_text(encoding="utf-8")
        with tempfile.TemporaryDirectory() as folder:
            model = Path(folder) / "saver.yaml"
            model.write_text(re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)[0], encoding="utf-8")
            result = run(GENERATOR, "check", "--strict", model)
        self.assertEqual((result.returncode, result.stderr), (0, ""))


if __name__ == "__main__":
    unittest.main()
