"""The fuzz targets on seeded mutations of our own files, and the C compiler on the models that survive.

FUZZ_SEED and FUZZ_COUNT choose other mutations, and more of them.
"""

import os
import random
import re
import tempfile
import unittest
from pathlib import Path

from fuzz.seeds import EXTREMES, FILE_MARK, SEEDS, TOKEN, sound_models, vocabulary
from support.solvers import GENERATOR, NO_WARNINGS, ROOT, describe, run

SEED = int(os.environ.get("FUZZ_SEED", "1"))
COUNT = int(os.environ.get("FUZZ_COUNT", "400"))
FINDINGS = Path(__file__).parent / "findings"
C_NAMES = [
    b"int",
    b"now",
    b"i",
    b"n",
    b"t1",
    b"row",
    b"log",
    b"y0",
    b"NULL",
    b"EOF",
    b"I",
    b"out",
    b"__LINE__",
    b"_Bool",
]
FUNCTIONS = [b"abs", b"floor", b"exp", b"sqrt", b"tanh", b"normal_cdf", b"log1p", b"not "]
OPERATORS = [b"*", b" + ", b" - ", b"/", b"^", b" < ", b" == ", b" and ", b" or "]


def garbled(seed, words, chance):
    tokens = TOKEN.findall(seed) or [b""]
    for _ in range(chance.randint(1, 3)):
        start = chance.randrange(len(tokens))
        piece = chance.choice([b"", chance.choice(words), chance.choice(tokens), chance.randbytes(1)])
        tokens[start] = piece + (tokens[start] if chance.random() < 0.5 else b"")
    return b"".join(tokens)


def reworded(model, chance):
    """A change to a formula or a name that often leaves a valid model."""
    formulas = list(re.finditer(rb'(?<= = )[^\n"]*', model))
    operand = re.compile(rb"(?<![\w{|])(?:[a-zA-Z]\w*|\d[\d.]*)(?![\w(\[{])")
    operands = [found for line in formulas for found in operand.finditer(model, *line.span())]
    if not operands:
        return model
    place = chance.choice(operands)
    old = place[0]
    near = chance.choice([found[0] for found in operands if abs(found.start() - place.start()) < 200])
    other = chance.choice([near, near, near, chance.choice(EXTREMES[:8])])
    if chance.random() < 0.15:
        return re.sub(rb"\b%s\b" % re.escape(old), chance.choice(C_NAMES), model)
    new = chance.choice(
        [
            other,
            b"(%s%s%s)" % (old, chance.choice(OPERATORS), other),
            b"(%s%s%s)" % (other, chance.choice(OPERATORS), old),
            b"(%s(%s))" % (chance.choice(FUNCTIONS), old),
            b"%s(%s, %s)" % (chance.choice([b"min", b"max"]), old, other),
            b"ifelse(%s < %s, %s, %s)" % (near, other, old, other),
        ]
    )
    return model[: place.start()] + new + model[place.end() :]


class Properties(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)
        self.chance = random.Random(SEED)

    def test_the_targets_hold(self):
        for target, collect in SEEDS.items():
            seeds = collect()
            words = vocabulary(seeds)
            inputs = [path.read_bytes() for path in sorted(FINDINGS.glob(f"{target}-*"))]
            inputs += [garbled(self.chance.choice(seeds), words, self.chance) for _ in range(3 * COUNT)]
            for number, content in enumerate(inputs):
                (self.folder / str(number)).write_bytes(content)
            result = run(
                GENERATOR.with_name(f"fuzz-{target}"), *map(str, range(len(inputs))), cwd=self.folder
            )
            started = re.findall(r"^\d+$", result.stderr, re.MULTILINE)
            with self.subTest(target):
                story = f"{inputs[len(started) - 1]!r}\n{result.stderr[-3000:]}"
                self.assertEqual((result.returncode, len(started)), (0, len(inputs)), story)

    def test_an_accepted_model_compiles_without_a_warning(self):
        models = sound_models()
        accepted = 0
        for number in range(COUNT // 4):
            model = self.chance.choice(models)
            for _ in range(self.chance.randint(1, 3)):
                model = reworded(model, self.chance)
            folder = self.folder / str(number)
            for part in (b"model.yaml\n" + model).split(FILE_MARK):
                name, _, content = part.partition(b"\n")
                path = folder / name.decode()
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content)
            result = run(GENERATOR, ".", "-o", "solver.c", cwd=folder)
            with self.subTest(number):
                if result.returncode:
                    self.assertEqual(result.returncode, 1, f"{model.decode()}\n{describe(result)}")
                    self.assertRegex(result.stderr, r":\d+:\d+: error: ")
                    continue
                accepted += 1
                compiler = ("cc", "clang")[accepted % 2]
                headers = ROOT / "runtime" / "include"
                result = run(compiler, "-fsyntax-only", *NO_WARNINGS, "-I", headers, "solver.c", cwd=folder)
                self.assertEqual((result.returncode, result.stderr), (0, ""), model.decode())
        self.assertGreater(accepted, COUNT // 16)


if __name__ == "__main__":
    unittest.main()
