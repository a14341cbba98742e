"""What the tests of the command, the Python client and the connectors share."""

import concurrent.futures
import contextlib
import json
import math
import os
import socket
import subprocess
import sys
import threading
from pathlib import Path

import grpc
import pytest

PYTHON_CLIENT = Path(__file__).parents[2] / "client/python"
subprocess.run([sys.executable, PYTHON_CLIENT / "generate.py"], check=True)
sys.path.insert(0, str(PYTHON_CLIENT / "src"))

import graphsub  # noqa: E402
from graphsub import _api  # noqa: E402
from kafka_cluster import Broker, Cluster  # noqa: E402


@pytest.fixture(autouse=True)
def own_environment(monkeypatch, tmp_path):
    for name in [name for name in os.environ if name.startswith("GRAPHSUB_")]:
        if name not in ("GRAPHSUB_BIN", "GRAPHSUB_CACHE"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))
    monkeypatch.setenv("GRAPHSUB_CONNECT_TIMEOUT", "60s")
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def server(launch, monkeypatch):
    """An in-memory server, which commands and clients find through the environment."""
    running = launch()
    monkeypatch.setenv("GRAPHSUB_SERVER", running.address)
    return running


@pytest.fixture
def client(server):
    with graphsub.Client(connect_timeout=60, retry_timeout=300) as connected:
        yield connected


class Command:
    def __init__(self, program):
        self.program = program
        self.started = []

    def __call__(self, *arguments, status=0, input=None):
        command = [self.program, *map(str, arguments)]
        done = subprocess.run(
            command, input=input or "", capture_output=True, text=True, timeout=300
        )
        assert done.returncode == status, done.stderr
        return done

    def json(self, *arguments, **options):
        return [json.loads(line) for line in self(*arguments, **options).stdout.splitlines()]

    def publish(self, updates, *flags):
        return self("publish", "-", *flags, input="".join(json.dumps(u) + "\n" for u in updates))

    def start(self, *arguments, **streams):
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE) | streams
        self.started.append(
            subprocess.Popen([self.program, *map(str, arguments)], text=True, **pipes)
        )
        return self.started[-1]


@pytest.fixture
def cli(build_folder):
    command = Command(build_folder / "bin/graphsub")
    yield command
    for process in command.started:
        process.kill()
        process.wait()


@pytest.fixture(scope="session")
def kafka(tmp_path_factory):
    broker = Broker(tmp_path_factory.mktemp("kafka"))
    yield broker
    broker.script("kill")


@pytest.fixture
def cluster(kafka, build_folder, tmp_path, cli):
    running = Cluster(kafka, build_folder / "bin/graphsub-server", tmp_path, cli)
    yield running
    for server in running.servers:
        server.kill()


class Relay:
    """Gives a server one address across restarts, and cuts connections at a chosen byte."""

    def __init__(self):
        self.target = None
        self.cut_after = math.inf  # Bytes from the server. Cuts once.
        self.cuts = 0
        self.muted = False  # Loses what the server sends.
        self._clients = []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def cut(self):
        """Ends the present connections, and lets new ones hear the server."""
        for client in self._clients.copy():
            with contextlib.suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)
        self.muted = False

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                self._join(self._listener.accept()[0])

    def _join(self, client):
        try:
            server = socket.create_connection(("127.0.0.1", int(self.target.address.split(":")[1])))
        except (OSError, AttributeError):
            client.close()
            return
        self._clients.append(client)
        for ends in [(client, server, False), (server, client, True)]:
            ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            threading.Thread(target=self._copy, args=ends, daemon=True).start()

    def _copy(self, source, sink, counted):
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                if counted and len(data) > self.cut_after:
                    self.cut_after = math.inf
                    self.cuts += 1
                    break
                self.cut_after -= len(data) if counted else 0
                if not (counted and self.muted):
                    sink.sendall(data)
        for end in (source, sink):
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
        source.close()


@pytest.fixture
def relay():
    with contextlib.closing(Relay()) as running:
        yield running


class ShardFront(grpc.GenericRpcHandler):
    """Passes calls on to a single server, but says that it is one shard of two."""

    def __init__(self, target, shard):
        self._channel = grpc.insecure_channel(target.address)
        self._shard = shard
        self.server = grpc.server(concurrent.futures.ThreadPoolExecutor(8), [self])
        self.address = f"127.0.0.1:{self.server.add_insecure_port('127.0.0.1:0')}"
        self.server.start()

    def service(self, handler_call_details):
        method = handler_call_details.method
        claim = _api.GetStatusResponse(shard_count=2, shard=self._shard).SerializeToString()

        def forward(requests, context):
            call = self._channel.stream_stream(method)(requests)
            context.add_callback(call.cancel)
            with contextlib.suppress(grpc.RpcError):
                for response in call:
                    yield response + (claim if method.endswith("/GetStatus") else b"")
            context.set_trailing_metadata(call.trailing_metadata() or ())
            context.set_code(call.code())

        return grpc.stream_stream_rpc_method_handler(forward)


@pytest.fixture
def shards(launch):
    """Two servers, and fronts for them: two replicas of shard 0, then one of shard 1."""
    servers = [launch(), launch()]
    fronts = [ShardFront(servers[shard], shard) for shard in (0, 0, 1)]
    yield servers, fronts
    for front in fronts:
        front.server.stop(None).wait()


@pytest.fixture
def pem(tmp_path):
    """Gives the path of `ca`, of a certificate that it has signed, or of one's key: `ca-key`."""

    def pem(name):
        return tmp_path / f"{name}.pem"

    def certify(name, *options):
        key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
        files = ["-keyout", pem(f"{name}-key"), "-out", pem(name), "-subj", f"/CN={name}"]
        subprocess.run(
            ["openssl", "req", "-x509", *key, *files, *options], check=True, capture_output=True
        )

    certify("ca")
    signed = ["-CA", pem("ca"), "-CAkey", pem("ca-key"), "-addext", "basicConstraints=CA:FALSE"]
    certify("server", *signed, "-addext", "subjectAltName=DNS:graphsub.test")
    certify("loopback", *signed, "-addext", "subjectAltName=IP:127.0.0.1")
    certify("client", *signed)
    return pem


@pytest.fixture
def secured(launch, pem, tmp_path):
    """A server with mutual TLS and tokens."""
    (tmp_path / "tokens").write_text(f"writer publish {'w' * 32}\nreader subscribe {'r' * 32}\n")
    return launch(
        *("--tls-cert", pem("server"), "--tls-key", pem("server-key")),
        *("--tls-client-ca", pem("ca"), "--tokens", tmp_path / "tokens"),
    )
