"""Reads each stage's methods from `ddsl-gen explain`."""

import re

from support.solvers import GENERATOR, output_of, run


def methods_of(model, *options):
    """Stage -> the kinds of its methods, without the reasons and the names of variables."""
    explanation = output_of(run(GENERATOR, "explain", model, *options))
    return {
        stage: tuple(re.findall(r"^ *method: (.*?)(?: for | over | of |[:;]|$)", block, re.MULTILINE))
        for stage, block in re.findall(r"^  Stage (\w+).*\n((?:    .*\n)*)", explanation, re.MULTILINE)
    }
