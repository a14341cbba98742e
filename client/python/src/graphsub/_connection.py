"""One connection to one server. All calls of gRPC are here."""

import contextlib
from collections.abc import Iterator
from typing import Any, TypeVar

import grpc
from google.protobuf.message import Message

from graphsub import _api
from graphsub._credentials import load_credentials
from graphsub._errors import (
    CancelledError,
    GraphsubError,
    decode_error,
    unavailable,
)
from graphsub._options import Options, TlsOptions
from graphsub._signals import Stop

Response = TypeVar("Response", bound=Message)

_SERVICE = "/graphsub.v1.GraphsubService/"
# A connection that breaks, or a server that stops, gives any of these.
_LOST = {"UNAVAILABLE", "CANCELLED", "UNKNOWN", "INTERNAL", "DEADLINE_EXCEEDED"}


class Connection:
    def __init__(self, address: str, token: str, tls: TlsOptions | None, options: Options) -> None:
        self.address = address
        self.shard = 0
        self._metadata = (("authorization", f"Bearer {token}"),) if token else ()
        keepalive = int(1000 * min(max(options.keepalive, 5), 86400))
        settings: list[tuple[str, Any]] = [
            ("grpc.max_receive_message_length", -1),
            ("grpc.keepalive_time_ms", keepalive),
            ("grpc.keepalive_timeout_ms", keepalive),
            ("grpc.http2.ping_timeout_ms", keepalive),
            ("grpc.http2.max_pings_without_data", 0),
            # Retries are ours, so a new connection must not inherit gRPC's backoff from an old one.
            ("grpc.use_local_subchannel_pool", 1),
            ("grpc.enable_retries", 0),
        ]
        if address.startswith(("127.", "localhost:", "[::1]:")):
            settings.append(("grpc.enable_http_proxy", 0))
        if tls is None:
            self._channel = grpc.insecure_channel(f"dns:///{address}", settings)
            return
        if tls.server_name:
            settings.append(("grpc.ssl_target_name_override", tls.server_name))
        self._channel = grpc.secure_channel(f"dns:///{address}", load_credentials(tls), settings)

    def close(self) -> None:
        self._channel.close()

    def probe(self, stop: Stop, timeout: float) -> _api.GetStatusResponse:
        request, answer = _api.GetStatusRequest(), _api.GetStatusResponse
        try:
            return self.unary("GetStatus", request, answer, stop, timeout)
        except GraphsubError as error:
            cause: Any = error.__cause__
            if cause is None or cause.code() != grpc.StatusCode.DEADLINE_EXCEEDED:
                raise
        ready = grpc.channel_ready_future(self._channel)
        try:
            ready.result(0.2)
        except grpc.FutureTimeoutError:
            ready.cancel()
            raise unavailable(f"no answer from {self.address} (timed out)") from None
        # The server is only busy. Keepalives notice if it dies.
        return self.unary("GetStatus", request, answer, stop)

    def unary(
        self,
        method: str,
        request: Message,
        response: type[Response],
        stop: Stop,
        timeout: float | None = None,
    ) -> Response:
        with self.call(method, request, response, stop, timeout) as responses:
            (only,) = responses
            return only

    @contextlib.contextmanager
    def call(
        self,
        method: str,
        request: Message | Iterator[bytes],
        response: type[Response],
        stop: Stop,
        timeout: float | None = None,
    ) -> Iterator[Iterator[Response]]:
        """Gives the responses. Leaving the block cancels the call."""
        start: Any
        if isinstance(request, Message):
            encode = type(request).SerializeToString
            start = self._channel.unary_stream(_SERVICE + method, encode, response.FromString)
        else:
            start = self._channel.stream_stream(_SERVICE + method, None, response.FromString)
        try:
            call = start(request, timeout=timeout, metadata=self._metadata)
        except ValueError:
            raise CancelledError("the client is closed") from None
        try:
            with stop.calling(call.cancel):
                yield call
        except grpc.RpcError as error:
            if stop.requested:
                raise CancelledError("cancelled") from None
            trailers: Any = error.trailing_metadata() or ()
            for key, value in trailers:
                if key == "graphsub-error-bin":
                    raise decode_error(_api.Error.FromString(value)) from None
            raise self._translate(error) from error
        finally:
            call.cancel()

    def _translate(self, error: Any) -> GraphsubError:
        cause = error.details() or ""
        if error.code().name in _LOST:
            # gRPC wraps the cause in several layers of its own words.
            return unavailable(f"no answer from {self.address} ({cause.rpartition(': ')[2]})")
        if error.code() == grpc.StatusCode.UNIMPLEMENTED:
            cause = f"{self.address} is not a graphsub server, or is too old for this call"
        return GraphsubError(cause)
