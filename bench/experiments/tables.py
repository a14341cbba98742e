"""Prints tables in Markdown, and refreshes their rows in a page."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from harness import ExperimentError

Row = Sequence[str]


def figure(value: float) -> str:
    """Three significant digits, without an exponent."""
    if value == 0:
        return "0"
    decimals = 2 - math.floor(math.log10(abs(value)))
    return f"{round(value, decimals):,.{max(0, decimals)}f}"


def markdown(row: Row) -> str:
    return f"| {' | '.join(row)} |"


@dataclass(frozen=True)
class Table:
    """In a page, the table below the line `<!-- NAME -->`. Its first cells name a row."""

    name: str
    header: Row
    key_cells: int = 1

    def report(self, rows: Iterable[Row], page: Path | None) -> None:
        """Shows each row as soon as it is measured."""
        print(markdown(self.header), markdown(["---"] * len(self.header)), sep="\n")
        for row in rows:
            print(markdown(row), flush=True)
            if page:
                page.write_text(self.refreshed(page.read_text(), row))

    def refreshed(self, text: str, row: Row) -> str:
        """`text` with `row` in place of the one with its name, or else at the table's end."""
        lines = text.split("\n")
        marker = f"<!-- {self.name} -->"
        if marker not in lines:
            raise ExperimentError(f"the page has no line {marker}")
        at = lines.index(marker) + 1
        key = markdown(row[: self.key_cells])
        while at < len(lines) and lines[at].startswith("|"):
            if lines[at].startswith(key):
                del lines[at]
                break
            at += 1
        lines.insert(at, markdown(row))
        return "\n".join(lines)
