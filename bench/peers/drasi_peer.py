"""Drasi's embedded engine, with a continuous query for each pattern and no plugin."""

import asyncio
import itertools
import os
import threading
import time
from pathlib import Path
from typing import Any

from drasi import Drasi  # type: ignore[import-not-found, unused-ignore]
from paper_model import Edge, Pattern

SOURCE = "stream"
UPDATES_PER_ROUND = 10


def cypher(pattern: Pattern) -> str:
    """The pattern with two things spelled out in WHERE, which Drasi otherwise gets wrong.

    It lets two edges of a pattern match the same one, and it gives extra rows for a cycle.
    """
    edges = list(enumerate(pattern.edges))
    tests = [f"{name}.id = '{value}'" for name, value in pattern.constants.items()]
    paths: list[str] = []
    seen: set[str] = set()
    for i, (src, kind, dst) in edges:
        end = dst
        if {src, dst} <= seen:
            end = f"again{i}"
            tests.append(f"{end}.id = {dst}.id")
        seen |= {src, dst}
        paths.append(f"({src}:V)-[e{i}:{kind}]->({end}:V)")
    pairs = itertools.combinations(edges, 2)
    tests += [f"e{i}.number <> e{j}.number" for (i, a), (j, b) in pairs if a[1] == b[1]]
    where = f" WHERE {' AND '.join(tests)}" if tests else ""
    columns = [f"{name}.id AS {name}_id" for name in pattern.variables]
    return f"MATCH {', '.join(paths)}{where} RETURN {', '.join(columns)}"


def others_running() -> bool:
    for task in Path("/proc/self/task").iterdir():
        try:
            state = (task / "stat").read_text().rpartition(")")[2].split()[0]
        except OSError:
            continue  # The thread has ended.
        if state == "R" and int(task.name) != threading.get_native_id():
            return True
    return False


async def settle() -> None:
    """Drasi works in the background and does not say when it is done; its threads show it."""
    quiet = 0
    while quiet < 3:
        await asyncio.sleep(0.002)
        quiet = 0 if others_running() else quiet + 1


class Feeder:
    def __init__(self, drasi: Any) -> None:
        self.drasi = drasi
        self.vertices: set[str] = set()
        self.edges: set[Edge] = set()

    async def insert(self, key: str, label: str, properties: object, **ends: str) -> None:
        change = {"op": "insert", "id": key, "labels": [label], "properties": properties, **ends}
        await self.drasi.push_change(SOURCE, change)

    async def feed(self, edge: Edge) -> None:
        src, kind, dst = edge
        for vertex in (src, dst):
            if vertex not in self.vertices:
                self.vertices.add(vertex)
                await self.insert(f"v{vertex}", "V", {"id": vertex})
        if edge not in self.edges:
            self.edges.add(edge)
            number = len(self.edges)
            ends = {"start_id": f"v{src}", "end_id": f"v{dst}"}
            await self.insert(f"e{number}", kind, {"number": number}, **ends)


async def run(stream: list[Edge], patterns: list[Pattern], max_seconds: float) -> dict[str, float]:
    async with await Drasi.create("peer") as drasi:
        await drasi.start()
        await drasi.add_python_source(SOURCE)
        names = [f"q{i}" for i in range(len(patterns))]
        for name, pattern in zip(names, patterns, strict=True):
            await drasi.add_query(name, cypher(pattern), [SOURCE])
        for name in names:
            await drasi.wait_for_query(name)
        await settle()

        feeder, updates, wall, cpu = Feeder(drasi), 0, 0.0, 0.0
        start, cpu_start = time.monotonic(), time.process_time() - time.thread_time()
        while updates < len(stream) and min(wall, cpu) < max_seconds:
            for edge in stream[updates : updates + UPDATES_PER_ROUND]:
                await feeder.feed(edge)
                updates += 1
            await settle()
            # The CPU time of this thread is Python's, not Drasi's.
            wall = time.monotonic() - start
            cpu = time.process_time() - time.thread_time() - cpu_start
        added = sum([len(await drasi.get_query_results(name)) for name in names])
    return {"updates": updates, "seconds": wall, "cpu_seconds": cpu, "added": added}


def measure(stream: list[Edge], patterns: list[Pattern], max_seconds: float) -> dict[str, float]:
    os.environ.setdefault("RUST_LOG", "off")
    output = os.dup(1)
    with open(os.devnull, "w") as nowhere:  # Drasi prints traces of its own.
        os.dup2(nowhere.fileno(), 1)
    try:
        return asyncio.run(run(stream, patterns, max_seconds))
    finally:
        os.dup2(output, 1)
