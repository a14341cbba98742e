#!/usr/bin/env python3
"""Measures what storage and faults cost a server, through the built programs.

durable   publish time with a data directory against in memory, and the time to restart
runaway   how soon a pattern with a huge result is ended on a loaded graph
churn     memory and disk over time, on a graph of fixed size with subscribers coming and going
"""

import argparse
import contextlib
import json
import os
import random
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

BIN = Path(os.environ.get("GRAPHSUB_BIN", "build/bin"))
MIB = 1 << 20


@contextlib.contextmanager
def running(*command: str | Path) -> Iterator[subprocess.Popen[str]]:
    """A child whose output can be read, killed with SIGKILL at the end."""
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as process:
        try:
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def server(*flags: str) -> Iterator[float]:
    """Makes a new server the command's default, and gives the seconds that it took to start."""
    start = time.monotonic()
    with running(BIN / "graphsub-server", "--listen", "127.0.0.1:0", *flags) as process:
        assert process.stdout
        os.environ["GRAPHSUB_SERVER"] = process.stdout.readline().split()[-1]
        yield time.monotonic() - start


def graphsub(*arguments: str, text: str | None = None) -> str:
    command = [str(BIN / "graphsub"), *arguments]
    return subprocess.run(command, input=text, capture_output=True, text=True, check=True).stdout


def status() -> dict[str, int]:
    figures: dict[str, int] = json.loads(graphsub("status", "--format", "jsonl"))
    return figures


def timed_publish(stream: str) -> float:
    start = time.monotonic()
    graphsub("publish", stream)
    return time.monotonic() - start


def durable(options: argparse.Namespace) -> None:
    subscribe = ("subscribe", "--file", options.patterns, "--durable", "--until", "0")
    memory, disk, restart = [], [], []
    for _ in range(options.runs):
        with server("--in-memory"):
            graphsub(*subscribe)
            memory.append(timed_publish(options.stream))
        with tempfile.TemporaryDirectory() as folder:
            with server("--data-dir", folder):
                graphsub(*subscribe)
                disk.append(timed_publish(options.stream))
            with server("--data-dir", folder) as seconds:
                restart.append(seconds)
                after = status()
    in_memory, on_disk = statistics.median(memory), statistics.median(disk)
    print(f"publish: {in_memory:.2f} s in memory, {on_disk:.2f} s on disk", end=" ")
    print(f"({on_disk / in_memory:.2f} x)")
    print(f"restart after SIGKILL: {statistics.median(restart):.2f} s,", end=" ")
    print(f"{after['edges']:,} edges, {after['durable_subscriptions']:,} durable subscriptions")


def runaway(options: argparse.Namespace) -> None:
    with server("--in-memory"):
        graphsub("publish", options.stream)
        start = time.monotonic()
        pattern = "MATCH (a)-->(b), (c)-->(d), (e)-->(f)"
        done = subprocess.run(
            [BIN / "graphsub", "subscribe", pattern], capture_output=True, text=True, check=False
        )
        print(f"{time.monotonic() - start:.2f} s: {done.stdout}{done.stderr}", end="")


def churn(options: argparse.Namespace) -> None:
    """Each round replaces every edge, with ids that are never used again."""
    edges = 50_000
    rng = random.Random(1)
    flags = ("--event-retention-bytes", "16MiB", "--stall-timeout", "2s")
    pattern = "MATCH (a)-[:E]->(b)"
    with (
        tempfile.TemporaryDirectory() as folder,
        server("--data-dir", folder, *flags),
        contextlib.ExitStack() as readers,
    ):
        graphsub("subscribe", pattern, "--durable", "--name", "unread", "--until", "0")
        old: list[str] = []
        samples = []
        for turn in range(options.rounds):
            if turn % 10 == 0:  # Nothing reads its output, so it stalls until it is ended.
                readers.close()
                readers.enter_context(running(BIN / "graphsub", "subscribe", pattern))
            new = [f"{turn}-{rng.randrange(edges)},E,{turn}-{i}" for i in range(edges)]
            lines = [f"put,{edge}" for edge in new] + [f"delete,{edge}" for edge in old]
            old = new
            own = f"MATCH ({{id: '{turn}-1'}})-[:E]->()-[:E]->(c)"
            graphsub("subscribe", own, "--durable", "--name", "brief", "--until", "0")
            with running(BIN / "graphsub", "subscribe", own + " RETURN count(*)"):
                Path(folder, ".round.csv").write_text("\n".join(["op,src,type,dst", *lines]))
                graphsub("publish", f"{folder}/.round.csv")
                Path(folder, ".round.csv").unlink()
            graphsub("drop", "brief")
            samples.append(status())
    print("updates  peak memory (MiB)  peak disk (MiB)")
    step = max(1, len(samples) // 8)
    for part in (samples[i : i + step] for i in range(0, len(samples), step)):
        memory, disk = (max(s[key] for s in part) // MIB for key in ("memory_bytes", "disk_bytes"))
        print(f"{part[-1]['sequence']:>11,} {memory:>14} {disk:>16}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = parser.add_subparsers(required=True)
    for run in (durable, runaway, churn):
        command = commands.add_parser(run.__name__)
        command.set_defaults(run=run)
        if run is churn:
            command.add_argument("--rounds", type=int, default=240)
            continue
        command.add_argument("stream", help="a file of updates")
        if run is durable:
            command.add_argument("patterns", help="a pattern file")
            command.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    options.run(options)


if __name__ == "__main__":
    main()
