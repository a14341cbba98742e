"""A cluster on one machine: ingest through Kafka, and what sharding does for each server."""

import importlib
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from harness import ROOT, Bench, ExperimentError, execute, started
from tables import Row, Table, figure

INGEST_TABLE = Table(
    "ingest", ("Subscriptions", "Embedded, updates/s", "Kafka, updates/s", "Kafka / embedded")
)
SHARD_TABLE = Table(
    "shards",
    ("Subscriptions", "Shards", "Engine, µs", "Matching, µs", "Process, µs", "Memory, MB"),
    key_cells=2,
)
PERSONAL = "MATCH ({id: $user})<-[:HAS_CREATOR]-(post)<-[:LIKES]-(fan)"
PATTERNS = 5_000
PER_CALL = 50_000


@dataclass(frozen=True)
class Server:
    address: str
    pid: int

    def seconds(self) -> tuple[float, float]:
        """The CPU time of the engine's thread, and of all threads."""
        times = [
            ((task / "comm").read_text(), int((task / "schedstat").read_text().split()[0]) / 1e9)
            for task in Path(f"/proc/{self.pid}/task").iterdir()
        ]
        return sum(t for name, t in times if name == "engine\n"), sum(t for _, t in times)

    def megabytes(self) -> float:
        pages = int(Path(f"/proc/{self.pid}/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE") / 2**20


@contextmanager
def kafka() -> Iterator[str]:
    script = ROOT / "scripts/kafka"
    with tempfile.TemporaryDirectory() as folder:
        try:
            yield execute([script, "start", folder, os.getpid()]).strip()
        finally:
            execute([script, "kill", folder])


class Cluster:
    def __init__(self, bench: Bench, broker: str, edges: int, users: int) -> None:
        self.bench, self.broker, self.edges, self.users = bench, broker, edges, users
        self.workload = bench.draw(bench.social(edges), count=PATTERNS)
        self.kinds: dict[str, Callable[[str], None]] = {
            "none": lambda _: None,
            f"{PATTERNS:,} patterns": self.subscribe_patterns,
            f"{users:,} users": self.subscribe_users,
        }

    def command(self, addresses: str, *words: object) -> str:
        return execute([self.bench.programs / "graphsub", *words, "--server", addresses])

    def subscribe_patterns(self, addresses: str) -> None:
        flags = ["--file", self.workload.patterns, "--durable", "--until=0"]
        self.command(addresses, "subscribe", *flags)

    def subscribe_users(self, addresses: str) -> None:
        subprocess.run([sys.executable, ROOT / "client/python/generate.py"], check=True)
        sys.path.insert(0, str(ROOT / "client/python/src"))
        graphsub = importlib.import_module("graphsub")
        with graphsub.Client(addresses) as client:
            for first in range(0, self.users, PER_CALL):
                wanted = [
                    graphsub.Subscription(
                        PERSONAL, {"user": f"person:{n}"}, name=f"user-{n}", durable=True
                    )
                    for n in range(first, min(first + PER_CALL, self.users))
                ]
                client.subscribe_all(wanted).close()

    @contextmanager
    def servers(self, shards: int | None) -> Iterator[list[Server]]:
        """One for each shard of a new cluster, or else a single server, with data directories."""
        program = str(self.bench.programs / "graphsub-server")
        topic = uuid.uuid4().hex
        servers = []
        with ExitStack() as stack:
            for shard in range(shards or 1):
                folder = stack.enter_context(tempfile.TemporaryDirectory(dir=self.bench.data))
                words = [program, "--listen=127.0.0.1:0", "--log-level=error", "--data-dir", folder]
                if shards:
                    words += ["--kafka", self.broker, "--kafka-topic", topic]
                    words += [f"--shards={shards}", f"--shard={shard}"]
                process = stack.enter_context(started(words))
                assert process.stdout
                if not (line := process.stdout.readline()):
                    raise ExperimentError("a server did not start")
                servers.append(Server(line.split()[-1], process.pid))
            yield servers

    def publish(self, servers: list[Server]) -> float:
        """The seconds until all is acknowledged. Returns once each server has applied it."""
        start = time.monotonic()
        self.command(servers[0].address, "publish", "--quiet", self.workload.stream)
        seconds = time.monotonic() - start
        for server in servers:
            if json.loads(self.command(server.address, "status"))["sequence"] != self.edges:
                raise ExperimentError("a server lacks updates")
        return seconds

    def rate(self, kind: str, shards: int | None) -> float:
        with self.servers(shards) as servers:
            self.kinds[kind](servers[0].address)
            return self.edges / self.publish(servers)

    def ingest(self) -> Iterator[Row]:
        self.rate("none", 1)  # The broker compiles its code as it runs.
        for kind in list(self.kinds)[:2]:
            runs = [(self.rate(kind, None), self.rate(kind, 1)) for _ in range(3)]
            embedded, through = (statistics.median(rates) for rates in zip(*runs, strict=True))
            yield kind, figure(embedded), figure(through), figure(through / embedded)

    def costs(self, kind: str, shards: int) -> tuple[float, float, float]:
        """For an update the µs of the engine and of the process, and the MB: each of the worst."""
        with self.servers(shards) as servers:
            self.kinds[kind](",".join(server.address for server in servers))
            for server in servers:  # So that it has closed the calls.
                self.command(server.address, "status")
            before = [server.seconds() for server in servers]
            self.publish(servers)
            after = [server.seconds() for server in servers]
            engine, process = (
                max(a[i] - b[i] for a, b in zip(after, before, strict=True)) * 1e6 / self.edges
                for i in (0, 1)
            )
            return engine, process, max(server.megabytes() for server in servers)

    def sharding(self) -> Iterator[Row]:
        floor = 0.0
        for kind in self.kinds:
            for shards in (1,) if kind == "none" else (1, 2, 4):
                engine, process, megabytes = self.costs(kind, shards)
                floor = floor or engine
                yield kind, str(shards), *map(figure, (engine, engine - floor, process, megabytes))
