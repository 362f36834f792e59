"""Markdown tables that are printed a row at a time, as the measurements come."""

import re
from typing import ClassVar


class Table:
    printed: ClassVar[list["Table"]] = []

    def __init__(self, title: str, header: list[str]) -> None:
        """Pad a column's name with spaces to make room for wider cells."""
        self.title, self.text = title, ""
        self.widths = [max(len(name), 4) for name in header]
        Table.printed.append(self)
        print(f"\n## {title}\n")
        self.row(*(name.strip() for name in header))
        self.row(*("-" * (width - 1) + ":" for width in self.widths))

    def row(self, *cells: str) -> None:
        padded = (cell.rjust(width) for cell, width in zip(cells, self.widths, strict=True))
        line = f"| {' | '.join(padded)} |"
        self.text += f"{line}\n"
        print(line, flush=True)

    def put_in(self, page: str) -> str:
        """The page with this table in place of the first one in the section of its title."""
        found = re.search(rf"(?m)^## {re.escape(self.title)}\n(?:(?![|#]).*\n)*((?:\|.*\n)+)", page)
        if not found:
            raise ValueError(f"the page has no table under the heading '{self.title}'")
        return page[: found.start(1)] + self.text + page[found.end(1) :]


def figure(value: float | None, decimals: int = 2) -> str:
    return "" if value is None else f"{value:.{decimals}f}"


MODEL = "model".ljust(len("retirement_shocks"))
