"""How to reach a server."""

import os
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Tls:
    """The files hold PEM. Without `ca_file`, gRPC's usual authorities may vouch for the server."""

    ca_file: str | os.PathLike[str] | None = None
    cert_file: str | os.PathLike[str] | None = None
    key_file: str | os.PathLike[str] | None = None
    server_name: str | None = None
    """Expected in the server's certificate, if not its address."""


@dataclass(frozen=True, kw_only=True)
class Options:
    """Times are in seconds."""

    connect_timeout: float = 3
    """How long one server may take to answer a new connection."""
    retry_timeout: float = 60
    """How long a call goes on trying, with backoff, while no server can take it."""
    reconnect_timeout: float = float("inf")
    """How long durable subscriptions wait for a lost server to come back."""
    wait_for_server: bool = False
    """Makes the first connection try for `retry_timeout`, instead of asking each server once."""
    keepalive: float = 10
    """A server that is silent for this long is pinged, and has as long again to answer."""
