"""Follows docs/tutorial.md, block by block, and compares what it prints with the page.

Only the two ports differ from the page, so that the test can run beside other servers.
"""

import contextlib
import os
import re
import shlex
import socket
import subprocess
import sys
from pathlib import Path

TUTORIAL = Path(__file__).parents[2] / "docs/tutorial.md"
BLOCK = re.compile(r"^(?P<lead>[^\n]*)\n\n```(?P<kind>\w+)\n(?P<text>.*?)^```$", re.M | re.S)


def run_session(text):
    """Runs each `$` line, whose output must be the lines below it."""
    for step in re.split(r"^\$ ", text, flags=re.M)[1:]:
        command, _, shown = step.partition("\n")
        done = subprocess.run(
            ["bash", "-o", "pipefail", "-c", command],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=300,
        )
        assert done.returncode == 0, (command, done.stdout)
        expected = ".*".join(map(re.escape, shown.strip().split("...")))
        assert re.fullmatch(expected, done.stdout.strip(), re.S), (command, done.stdout)


def test_the_tutorial_does_what_it_says(launch, build_folder, tmp_path, monkeypatch):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        page = TUTORIAL.read_text().replace("8099", str(free.getsockname()[1]))
    monkeypatch.setenv("PATH", str((build_folder / "bin").resolve()), prepend=os.pathsep)
    monkeypatch.setenv("GRAPHSUB_FORMAT", "table")  # As on a terminal.
    blocks = list(BLOCK.finditer(page))
    assert len(blocks) == page.count("```") // 2
    assert blocks[0]["text"].startswith("graphsub-server ")

    with contextlib.ExitStack() as stack:
        flags = shlex.split(blocks[0]["text"])[1:]
        server = launch(*(str(tmp_path / flag) if flag == "data" else flag for flag in flags))
        monkeypatch.setenv("GRAPHSUB_SERVER", server.address)
        monkeypatch.chdir(tmp_path)
        for lead, kind, text in (block.groups() for block in blocks[1:]):
            if kind == "console":
                run_session(text)
            elif kind == "sh":
                command = [sys.executable, *shlex.split(text.removeprefix("python3 "))]
                receiver = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
                stack.enter_context(receiver)
                stack.callback(receiver.kill)
                assert receiver.stdout.readline() == "ready\n"
            elif kind == "json":
                assert receiver.stdout.readline() == text
            else:
                Path(re.search(r"`(\S+)`:$", lead)[1]).write_text(text)
