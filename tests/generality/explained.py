"""Reads each stage's method from `ddsl-gen explain`."""

import re

from support.solvers import GENERATOR, output_of, run


def methods_of(model, *options):
    explanation = output_of(run(GENERATOR, "explain", model, *options))
    return dict(
        re.findall(r"^ *[Ss]tage (\w+).*\n(?:.*\n)*? *[Mm]ethod: *([^.,:(\n]*\w)", explanation, re.MULTILINE)
    )
