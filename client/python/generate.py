"""Puts the API and the version into the package, at every build or when run as a script.

It writes a descriptor, not Python code: protoc's code only runs on a Protobuf runtime at least as
new as protoc, and would clash with stubs that the application has made from the same file.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
PROTO_ROOT = ROOT / "proto"
PACKAGE = HERE / "src/graphsub"


def generate() -> None:
    with tempfile.TemporaryDirectory() as folder:
        options = [f"-I{PROTO_ROOT}", f"--pyi_out={folder}", f"-o{folder}/api.binpb"]
        protoc = [sys.executable, "-m", "grpc_tools.protoc"]
        subprocess.run([*protoc, *options, "graphsub/v1/graphsub.proto"], check=True)
        outputs = {"api.binpb": "_api.binpb", "graphsub/v1/graphsub_pb2.pyi": "_api.pyi"}
        for made, name in outputs.items():
            (PACKAGE / name).write_bytes(Path(folder, made).read_bytes())
    (version,) = re.findall(r"graphsub VERSION ([0-9.]+)", (ROOT / "CMakeLists.txt").read_text())
    (PACKAGE / "_version.py").write_text(f'__version__ = "{version}"\n')


# Releases of hatchling differ in how many type arguments this takes.
class GenerateHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        # A source distribution has no proto file, but holds what was made from it.
        if not (HERE / "PKG-INFO").exists():
            generate()


if __name__ == "__main__":
    generate()
