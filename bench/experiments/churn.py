"""A server's memory and disk over time, on a graph of fixed size whose edges keep changing."""

import random
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from harness import Bench, Result
from servers import Server, scratch, serve, started
from tables import Row, Table

TABLE = Table("churn", ("Updates so far", "Peak memory, MiB", "Peak disk, MiB"))
PATTERN = "MATCH (a)-[:E]->(b)"
ROWS = 4


def rounds(server: Server, stream: Path, count: int, edges: int) -> Iterator[Result]:
    """Each replaces every edge, with ids that are never used again, and gives the status."""
    rng = random.Random(1)
    server.run("subscribe", PATTERN, "--durable", "--name=unread", "--until=0")
    old: list[str] = []
    with ExitStack() as stalled:
        for turn in range(count):
            if turn % 10 == 0:  # Nothing reads its output, so it stalls until it is ended.
                stalled.close()
                stalled.enter_context(started(server.words("subscribe", PATTERN)))
            new = [f"{turn}-{rng.randrange(edges)},E,{turn}-{i}" for i in range(edges)]
            lines = [f"put,{edge}" for edge in new] + [f"delete,{edge}" for edge in old]
            stream.write_text("\n".join(["op,src,type,dst", *lines]))
            old = new
            own = f"MATCH ({{id: '{turn}-1'}})-[:E]->()-[:E]->(c)"
            server.run("subscribe", own, "--durable", "--name=brief", "--until=0")
            with started(server.words("subscribe", own + " RETURN count(*)")):
                server.publish(stream)
            server.run("drop", "brief")
            yield server.status()


def measure(bench: Bench, count: int, edges: int) -> Iterator[Row]:
    """The peaks of each quarter of the run."""
    flags = ("--event-retention-bytes=16MiB", "--stall-timeout=2s")
    with (
        scratch(bench) as folder,
        serve(bench, "--data-dir", Path(folder, "data"), *flags) as server,
    ):
        samples = list(rounds(server, Path(folder, "round.csv"), count, edges))
    step = count // ROWS
    for part in (samples[first : first + step] for first in range(0, count, step)):
        memory, disk = (max(s[key] for s in part) >> 20 for key in ("memory_bytes", "disk_bytes"))
        yield f"{part[-1]['sequence']:,}", str(memory), str(disk)
