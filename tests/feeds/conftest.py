"""A server with the command for it, and a real PostgreSQL."""

import json
import os
import shutil
import subprocess
import tempfile
import uuid
from pathlib import Path

import pytest


class Graph:
    def __init__(self, server):
        self.server = server
        self.started = []

    def run(self, *arguments, status=0, input=""):
        command = self.server.command(*map(str, arguments))
        done = subprocess.run(command, input=input, capture_output=True, text=True, timeout=300)
        assert done.returncode == status, done.stderr
        return done

    def json(self, *arguments, **options):
        lines = self.run(*arguments, "--format=jsonl", **options).stdout.splitlines()
        return [json.loads(line) for line in lines]

    def rows(self, pattern):
        return sorted((list(row.values()) for row in self.json("query", pattern)), key=json.dumps)

    def sequence(self):
        return self.json("status")[0]["sequence"]

    def start(self, *arguments):
        command = self.server.command(*map(str, arguments))
        pipes = dict.fromkeys(["stdout", "stderr"], subprocess.PIPE)
        self.started.append(subprocess.Popen(command, text=True, **pipes))
        return self.started[-1]

    def watch(self, pattern):
        """Subscribes now. The function that it returns gives the events up to its call."""
        flags = [pattern, "--durable", "--name", uuid.uuid4().hex]
        start = self.sequence()
        self.run("subscribe", *flags, "--until", start)

        def events():
            found = self.json("subscribe", *flags, "--after", start, "--until", self.sequence())
            return [(event["event"], *event["row"].values()) for event in found if "row" in event]

        return events


@pytest.fixture
def new_graph(launch, monkeypatch, tmp_path):
    for name in [name for name in os.environ if name.startswith(("GRAPHSUB_", "PG"))]:
        if name not in ("GRAPHSUB_BIN", "GRAPHSUB_CACHE"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))
    monkeypatch.setenv("GRAPHSUB_CONNECT_TIMEOUT", "60s")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    graphs = []

    def start(*flags):
        graphs.append(Graph(launch(*flags)))
        return graphs[-1]

    yield start
    for process in (process for graph in graphs for process in graph.started):
        process.kill()
        process.wait()


@pytest.fixture
def graph(new_graph):
    return new_graph()


class Postgres:
    def __init__(self, settings):
        # Not under pytest's folder, which the user postgres cannot reach.
        self.folder = Path(tempfile.mkdtemp(prefix="graphsub-postgres-"))
        (self.folder / "extra.conf").write_text(settings)
        (self.folder / "extra.conf").chmod(0o644)
        self.dsn = self.start()
        assert self.dsn.startswith("postgresql://postgres@127.0.0.1:")

    def script(self, verb, *rest):
        script = Path(__file__).parents[2] / "scripts/postgres"
        return subprocess.check_output([script, verb, self.folder, *rest], text=True).strip()

    def start(self):
        return self.script("start", str(os.getpid()))

    def remove(self):
        self.script("kill")
        shutil.rmtree(self.folder)


class Database:
    def __init__(self, dsn):
        self.dsn = dsn
        self.name = dsn.rpartition("/")[2]
        self.source = ["postgres-source", "--dsn", dsn]

    def __call__(self, sql):
        command = ["psql", "-XAtq", "-v", "ON_ERROR_STOP=1", self.dsn]
        return subprocess.check_output(command, input=sql, text=True).strip()

    def rows(self, query):
        lines = self(f"SELECT to_json(q) FROM ({query}) q").splitlines()
        rows = (json.loads(line, object_pairs_hook=list) for line in lines)  # Names may repeat.
        return sorted(([value for _, value in row] for row in rows), key=json.dumps)


@pytest.fixture(scope="session")
def new_postgres():
    servers = []

    def start(settings):
        servers.append(Postgres(settings))
        return servers[-1]

    yield start
    for server in servers:
        server.remove()


@pytest.fixture(scope="session")
def postgres(new_postgres):
    return new_postgres("max_replication_slots = 50\nwal_writer_delay = 10ms\nautovacuum = off\n")


@pytest.fixture
def sql(postgres):
    """An empty database of its own."""
    name = "d" + uuid.uuid4().hex
    Database(postgres.dsn)(f"CREATE DATABASE {name}")
    return Database(postgres.dsn.rpartition("/")[0] + "/" + name)
