"""Reads the patterns that `graphsub-bench patterns` writes, and streams of plain edges."""

import csv
import itertools
import re
from dataclasses import dataclass, field
from pathlib import Path

Edge = tuple[str, str, str]  # Source, type, target.

VERTEX = r"\((\w+)(?: \{id: '([^'\\\t]+)'\})?\)"
STEP = re.compile(rf"(^|, |-\[:(\w+)\]->|<-\[:(\w+)\]-){VERTEX}")


@dataclass
class Pattern:
    edges: list[Edge] = field(default_factory=list)  # Between variables.
    constants: dict[str, str] = field(default_factory=dict)  # Ids, by variable.

    @property
    def variables(self) -> list[str]:
        return sorted({end for src, _, dst in self.edges for end in (src, dst)})


def parse_pattern(line: str) -> Pattern:
    text = line.removeprefix("MATCH ").removesuffix(";")
    if STEP.sub("", text):
        raise ValueError(f"a peer takes only one line of typed, directed edges and ids: {line}")
    pattern, previous = Pattern(), ""
    for _, forward, backward, variable, constant in STEP.findall(text):
        if constant:
            pattern.constants[variable] = constant
        if forward:
            pattern.edges.append((previous, forward, variable))
        if backward:
            pattern.edges.append((variable, backward, previous))
        previous = variable
    return pattern


def read_patterns(path: Path) -> list[Pattern]:
    lines = path.read_text().splitlines()
    return [parse_pattern(line) for line in lines if line and not line.startswith("//")]


def read_stream(path: Path, limit: int | None) -> list[Edge]:
    with path.open(newline="") as file:
        rows = csv.reader(file)
        if next(rows, None) != ["src", "type", "dst"]:
            raise ValueError(f"{path}: a peer takes only the columns src,type,dst")
        return [(src, kind, dst) for src, kind, dst in itertools.islice(rows, limit)]
