"""A Markdown table that is printed a row at a time, as the measurements come."""


class Table:
    def __init__(self, title: str, header: list[str]) -> None:
        """Pad a column's name with spaces to make room for wider cells."""
        self.widths = [max(len(name), 4) for name in header]
        print(f"\n## {title}\n")
        self.row(*(name.strip() for name in header))
        self.row(*("-" * (width - 1) + ":" for width in self.widths))

    def row(self, *cells: str) -> None:
        padded = (cell.rjust(width) for cell, width in zip(cells, self.widths, strict=True))
        print("|", " | ".join(padded), "|", flush=True)


def figure(value: float | None, decimals: int = 2) -> str:
    return "" if value is None else f"{value:.{decimals}f}"


def verdict(met: bool) -> str:
    return "yes" if met else "NO"


MODEL = "model".ljust(len("retirement_shocks"))
