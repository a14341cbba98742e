"""Starts servers, and runs the `graphsub` command against them."""

import json
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path

from harness import Bench, ExperimentError, Result, execute


@contextmanager
def started(command: list[str]) -> Iterator[subprocess.Popen[str]]:
    """A child whose output can be read. It is killed with SIGKILL at the end."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


@dataclass(frozen=True)
class Server:
    programs: Path
    address: str
    pid: int
    start_seconds: float

    def words(self, *arguments: object) -> list[str]:
        return [str(self.programs / "graphsub"), *map(str, arguments), "--server", self.address]

    def run(self, *arguments: object) -> str:
        return execute(self.words(*arguments))

    def status(self) -> Result:
        return Result(json.loads(self.run("status")))

    def publish(self, stream: Path) -> float:
        """The seconds until all is acknowledged."""
        start = time.monotonic()
        self.run("publish", "--quiet", stream)
        return time.monotonic() - start

    def cpu_seconds(self) -> tuple[float, float]:
        """That of the engine's thread, and that of all threads."""
        times = [
            ((task / "comm").read_text(), int((task / "schedstat").read_text().split()[0]) / 1e9)
            for task in Path(f"/proc/{self.pid}/task").iterdir()
        ]
        return sum(t for name, t in times if name == "engine\n"), sum(t for _, t in times)

    def megabytes(self, peak: bool = False) -> float:
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(status.split("VmHWM:" if peak else "VmRSS:")[1].split()[0]) / 1024


@contextmanager
def serve(bench: Bench, *flags: object) -> Iterator[Server]:
    command = [bench.programs / "graphsub-server", "--listen=127.0.0.1:0", "--log-level=error"]
    start = time.monotonic()
    with started([str(word) for word in (*command, *flags)]) as process:
        assert process.stdout
        line = process.stdout.readline()
        if not line.startswith("listening on "):
            raise ExperimentError("a server did not start")
        yield Server(bench.programs, line.split()[-1], process.pid, time.monotonic() - start)


def scratch(bench: Bench) -> AbstractContextManager[str]:
    """A folder beside the input, since the system's temporary one may not be on a disk."""
    bench.data.mkdir(parents=True, exist_ok=True)
    return tempfile.TemporaryDirectory(dir=bench.data)
