"""Copies a server's data directory."""

import os
import pathlib
import shutil
import tempfile

from graphsub import _api
from graphsub._connection import Connection
from graphsub._errors import GraphsubError, InvalidInputError
from graphsub._pool import ServerPool
from graphsub._reports import BackupInfo
from graphsub._signals import Stop


def _sync(path: pathlib.Path) -> None:
    file = os.open(path, os.O_RDONLY)
    try:
        os.fsync(file)
    finally:
        os.close(file)


def backup(pool: ServerPool, stop: Stop, directory: str | os.PathLike[str]) -> BackupInfo:
    target = pathlib.Path(directory).resolve()
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InvalidInputError(f"{directory} exists and is not an empty directory")
    target.parent.mkdir(parents=True, exist_ok=True)

    def attempt(connection: Connection) -> BackupInfo:
        # Renamed at the end, so that a half-made backup is never taken for a whole one.
        partial = pathlib.Path(
            tempfile.mkdtemp(prefix=f"{target.name}.partial-", dir=target.parent)
        )
        sequence = size = 0
        try:
            with connection.call(
                "Backup", _api.BackupRequest(), _api.BackupResponse, stop
            ) as pieces:
                for piece in pieces:
                    if pathlib.Path(piece.file).name != piece.file:
                        raise GraphsubError(f"the server sent the unsafe file name {piece.file!r}")
                    sequence = max(sequence, piece.sequence)
                    if piece.file:
                        with (partial / piece.file).open("ab") as file:
                            size += file.write(piece.data)
            for path in [*partial.iterdir(), partial]:
                _sync(path)
            partial.rename(target)
            _sync(target.parent)
        finally:
            shutil.rmtree(partial, ignore_errors=True)
        return BackupInfo(sequence=sequence, bytes=size)

    return pool.run(None, pool.retry(stop), attempt)
