"""Compiles stored C against today's runtime."""

import os
import shlex
import tempfile
from pathlib import Path

from support.solvers import GENERATOR, NO_WARNINGS, output_of, run

HERE = Path(__file__).parent
BUILT = tempfile.TemporaryDirectory()


def compile_c(source, name, *words, compiler=None):
    """With the flags that the head of a generated file gives."""
    found = run("pkg-config", "--cflags", "--libs", "ddsl", env={"PKG_CONFIG_PATH": str(GENERATOR.parent)})
    flags = ["-O2", *NO_WARNINGS, *shlex.split(os.environ.get("CFLAGS", ""))]
    output = Path(BUILT.name) / name
    inputs = ["-x", "c", source, "-x", "none", *words, *shlex.split(output_of(found))]
    output_of(run(compiler or os.environ.get("CC", "cc"), *flags, *inputs, "-o", output))
    return output
