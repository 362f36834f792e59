"""Follows a page of the manual as its reader would."""

import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from support.solvers import output_of, run

BLOCK = re.compile(r"^(?P<before>.*)\n\n```(?P<language>\w+)\n(?P<text>(?s:.*?))^```$", re.MULTILINE)
NUMBER = re.compile(r"(-?\d+\.\d+)")


def shows(shown: str, printed: str) -> bool:
    """A page rounds its numbers, and may leave the end of a line out."""
    parts = NUMBER.split(shown.removesuffix("..."))
    pattern = "".join(r"(-?[\d.]+(?:e-?\d+)?)" if i % 2 else re.escape(part) for i, part in enumerate(parts))
    found = (re.match if shown.endswith("...") else re.fullmatch)(pattern, printed)
    return found is not None and all(
        math.isclose(float(number), float(rounded), abs_tol=10.0 ** -len(rounded.partition(".")[2]))
        for number, rounded in zip(found.groups(), parts[1::2], strict=True)
    )


def check_output(shown: str, printed: str) -> None:
    """The lines that are shown must be printed in that order. `...` stands for any others."""
    lines: Iterator[str] = iter(printed.splitlines())
    for line in shown.splitlines():
        if line != "..." and not any(shows(line, other) for other in lines):
            raise AssertionError(f"the page shows\n{line}\nbut the command printed\n{printed}")


def follow(page: str, folder: Path, env: Mapping[str, str]) -> int:
    """Saves each block that follows "`NAME`:", runs each `sh` block, and compares each `text` block with what
    the last one printed. Returns the number of blocks that ran."""
    printed, count = "", 0
    for block in BLOCK.finditer(page.replace("```\n\n```", "```\n\n\n\n```")):
        named = re.search(r"`([\w.]+\.\w+)`:$", block["before"])
        if block["language"] == "sh":
            result = run("sh", "-ec", block["text"], cwd=folder, env=env)
            printed = result.stderr + output_of(result)
            count += 1
        elif block["language"] == "text":
            check_output(block["text"], printed)
        elif named:
            (folder / named[1]).write_text(block["text"], encoding="utf-8")
    return count
