"""How to reach a server."""

import os
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class TlsOptions:
    """The files hold PEM. Without `ca_file`, gRPC's usual authorities may vouch for the server."""

    ca_file: str | os.PathLike[str] | None = None
    cert_file: str | os.PathLike[str] | None = None
    key_file: str | os.PathLike[str] | None = None
    server_name: str | None = None
    """Expected in the server's certificate, if not its address."""


@dataclass(frozen=True, kw_only=True)
class Options:
    """The times that `Client` takes, in seconds."""

    connect_timeout: float
    retry_timeout: float
    reconnect_timeout: float
    wait_for_server: bool
    keepalive: float
