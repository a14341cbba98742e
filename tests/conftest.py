"""A real server for the tests of the console and the packages."""

import json
import os
import subprocess
from pathlib import Path

import pytest

PROGRAMS = Path(os.environ.get("GRAPHSUB_BIN", Path(__file__).parents[1] / "build/bin"))


class RunningServer:
    def __init__(self, programs, flags):
        self.programs = programs
        command = [programs / "graphsub-server", "--listen=127.0.0.1:0", *flags]
        if "--data-dir" not in flags:
            command.append("--in-memory")
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        self.address = self._announced("listening on ")
        self.url = self._announced("console on ") if "--http" in flags else None

    def _announced(self, prefix):
        line = self.process.stdout.readline()
        assert line.startswith(prefix), line
        return line.removeprefix(prefix).strip()

    def command(self, *arguments):
        return [self.programs / "graphsub", *arguments, "--server", self.address]

    def publish(self, *updates, flags=()):
        lines = "".join(json.dumps(update) + "\n" for update in updates)
        subprocess.run(self.command("publish", "-", *flags), input=lines, text=True, check=True)

    def stop(self):
        self.process.terminate()
        self.process.communicate(timeout=120)
        assert self.process.returncode == 0


@pytest.fixture
def launch():
    """Starts servers with the given flags. Each must still stop cleanly after the test."""
    servers = []

    def start(*flags, programs=PROGRAMS):
        servers.append(RunningServer(programs, flags))
        return servers[-1]

    yield start
    for server in servers:
        if server.process.returncode is None:
            server.stop()


@pytest.fixture(scope="session")
def build_folder():
    return PROGRAMS.parent
