"""Usage: seeds.py FOLDER

Writes a folder of seeds and a dictionary for each fuzz target, from the project's own files.
"""

import re
import sys
from collections.abc import Callable
from pathlib import Path

from support.solvers import EXAMPLES, ROOT

TESTS = ROOT / "tests"
LARGEST_SEED = 8000
FILE_MARK = b"\n#file "
TOKEN = re.compile(
    rb"\[[<>]\]|\w+_\{|[@!]?[A-Za-z_\x80-\xff][\w\x80-\xff]*|\d+\.?\d*|\.\.\.|[<>=!]=|->|\s+|.", re.DOTALL
)
EXTREMES = [
    b"0",
    b"1",
    b"-1",
    b"inf",
    b"-inf",
    b"1e308",
    b"1e-320",
    b"2147483648",
    b"1e400",
    b"0/0",
    b"[]",
    b"{}",
]


def bundle(model: Path) -> bytes:
    """A model.yaml with the other files of its folder, as model.c reads them."""
    others = [path for path in sorted(model.parent.rglob("*")) if path.is_file() and path != model]
    return model.read_bytes() + b"".join(
        FILE_MARK + bytes(path.relative_to(model.parent)) + b"\n" + path.read_bytes() for path in others
    )


def sound_models() -> list[bytes]:
    lone = sorted([*TESTS.glob("models/*.yaml"), *TESTS.glob("forward/models/*.yaml")])
    return [bundle(path) for path in sorted(EXAMPLES.glob("*/model.yaml"))] + [
        path.read_bytes() for path in lone
    ]


def models() -> list[bytes]:
    faulty = [path.read_bytes() for path in sorted(TESTS.glob("diagnostics/*.yaml"))]
    faulty += [bundle(path) for path in sorted(TESTS.glob("diagnostics/*/model.yaml"))]
    return [seed for seed in sound_models() + faulty if len(seed) <= LARGEST_SEED]


def expressions() -> list[bytes]:
    patterns = [rb'"([^"\n]+)"', rb": (.* = .*)", rb"\|\n((?: .* = .*\n)+)"]
    return sorted({text for model in models() for pattern in patterns for text in re.findall(pattern, model)})


def tables() -> list[bytes]:
    plain = [path.read_bytes()[:400] for path in sorted(TESTS.glob("*/**/*.csv"))]
    plain += [b"0.9,0.1\n0.2,0.8\n", b',low,high\n"low",0.9,0.1\n"high",0.2,0.8\n', b"wage\n0,5\n1,25\n"]
    european = [text.replace(b",", b";").replace(b".", b",").replace(b"\n", b"\r\n") for text in plain[::-5]]
    return plain + european + [text.decode(errors="ignore").encode("utf-16") for text in plain[::-10]]


SEEDS: dict[str, Callable[[], list[bytes]]] = {"expression": expressions, "model": models, "table": tables}


def vocabulary(seeds: list[bytes]) -> list[bytes]:
    """The tokens that several seeds share, and numbers at the edges."""
    seen: dict[bytes, int] = {}
    for seed in seeds:
        for token in set(TOKEN.findall(seed)):
            seen[token] = seen.get(token, 0) + 1
    return sorted(token for token, count in seen.items() if count > 1 and 1 < len(token) < 40) + EXTREMES


def main(folder: Path) -> None:
    for target, collect in SEEDS.items():
        seeds = collect()
        (folder / target).mkdir(parents=True, exist_ok=True)
        for number, seed in enumerate(seeds):
            (folder / target / f"seed-{number}").write_bytes(seed)
        entries = ('"' + "".join(f"\\x{byte:02x}" for byte in word) + '"\n' for word in vocabulary(seeds))
        (folder / f"{target}.dict").write_text("".join(entries), encoding="ascii")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
