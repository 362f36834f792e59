"""From a YAML model to a library, through the generator and its cache."""

import os
import shutil
import subprocess
import warnings

from ._errors import Error, ModelWarning, error_of
from ._library import File
from ._model import Model


def load(
    path: File,
    *,
    calibration: File | None = None,
    settings: File | None = None,
    methods: File | None = None,
    strict: bool = False,
    threads: int | None = None,
    check: bool = True,
) -> Model:
    """Compiles the model, a YAML file or a folder, unless the cache has it. The files are ddsl-gen's."""
    generator = shutil.which(os.environ.get("DDSL_GEN") or "ddsl-gen")
    if generator is None:
        raise Error("ddsl-gen was not found: put it on the PATH, or set DDSL_GEN to it")
    files = {"calibration": calibration, "settings": settings, "methods": methods}
    options = [f"--{option}={os.fspath(file)}" for option, file in files.items() if file is not None]
    command = [generator, "build", "--shared", "--cached", *options, *["--strict"] * strict, "--", path]
    result = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    messages = result.stderr.decode(errors="replace").strip()
    if result.returncode != 0:
        raise error_of(result.returncode, messages)
    if messages:
        warnings.warn(messages, ModelWarning, stacklevel=2)
    return Model(os.fsdecode(result.stdout.removesuffix(b"\n")), threads, check)
