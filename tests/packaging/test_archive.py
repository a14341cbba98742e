"""The relocatable archive, unpacked where the system's libraries are not used."""

import re
import subprocess
import tarfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
GLIBC = re.compile(r"lib(c|m|dl|rt|pthread|resolv)\.so")


def test_the_archive_runs_on_nothing_but_glibc(tmp_path):
    built = subprocess.check_output([ROOT / "scripts/archive", tmp_path], text=True)
    with tarfile.open(built.strip()) as archive:
        tree = tmp_path / archive.getnames()[0]
    subprocess.run(["tar", "-xf", built.strip(), "-C", tmp_path], check=True)

    for program in ("graphsub", "graphsub-server"):
        loaded = subprocess.check_output(["ldd", tree / "bin" / program], text=True)
        libraries = [Path(path).resolve() for path in re.findall(r"=> (\S+)", loaded)]
        foreign = [path.name for path in libraries if path.parent != (tree / "lib").resolve()]
        assert len(libraries) > len(foreign)
        assert all(GLIBC.match(name) for name in foreign), foreign

    example = tree / "examples/spam"
    command = ["try", "--file", example / "pattern.cypher", "--format", "jsonl"]
    events = subprocess.check_output(
        [tree / "bin/graphsub", *command, example / "updates.jsonl"], text=True, cwd=tmp_path
    )
    assert '"event":"added"' in events
