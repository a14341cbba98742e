"""The exceptions, and how the server's errors become them."""

import enum
import re

from graphsub import _api


class ErrorReason(enum.IntEnum):
    """Why something failed. graphsub.proto describes each."""

    UNSPECIFIED = 0
    INVALID_REQUEST = 1
    INVALID_UPDATE = 2
    INVALID_PATTERN = 3
    TOO_LARGE = 4
    LIMIT_REACHED = 5
    SLOW_READER = 6
    BATCH_OUT_OF_ORDER = 7
    WRONG_STORE = 8
    PATTERN_MISMATCH = 9
    EVENTS_GONE = 10
    NOT_FOUND = 11
    DROPPED = 12
    TAKEN_OVER = 13
    UNAUTHENTICATED = 14
    PERMISSION_DENIED = 15
    UNAVAILABLE = 16
    STORAGE_FAILED = 17
    WRONG_SHARD = 18
    NOT_SUPPORTED = 19
    PRODUCER_FORGOTTEN = 20


class GraphsubError(Exception):
    """Any failure of a call or a subscription."""

    def __init__(
        self,
        message: str,
        reason: ErrorReason = ErrorReason.UNSPECIFIED,
        *,
        retryable: bool = False,
        index: int | None = None,
        limit: str = "",
    ) -> None:
        super().__init__(message)
        self.message = message
        self.reason = reason
        self.retryable = retryable
        """The same request may succeed later."""
        self.index = index
        """The position, from 0, of the update or pattern at fault."""
        self.limit = limit
        """The limit that was hit, by the name of the server's flag."""

    def __str__(self) -> str:
        return self.message if self.index is None else f"item {self.index}: {self.message}"


class InvalidInputError(GraphsubError, ValueError):
    """An update, a pattern or an option is refused."""


class AccessError(GraphsubError):
    """The token is missing or unknown, or does not allow this."""


class UnavailableError(GraphsubError, ConnectionError):
    """No server could take the call in time, or a subscription that cannot resume lost its own."""


class CancelledError(GraphsubError):
    """The client, publisher or stream was closed."""


_CLASSES: dict[ErrorReason, type[GraphsubError]] = {
    ErrorReason.INVALID_REQUEST: InvalidInputError,
    ErrorReason.INVALID_UPDATE: InvalidInputError,
    ErrorReason.INVALID_PATTERN: InvalidInputError,
    ErrorReason.TOO_LARGE: InvalidInputError,
    ErrorReason.PATTERN_MISMATCH: InvalidInputError,
    ErrorReason.UNAUTHENTICATED: AccessError,
    ErrorReason.PERMISSION_DENIED: AccessError,
    ErrorReason.UNAVAILABLE: UnavailableError,
    ErrorReason.STORAGE_FAILED: UnavailableError,
}
_UNKNOWN_OPERATION = re.compile(r"operation \d+ is unknown")


def decode_error(error: _api.Error) -> GraphsubError:
    # The library sends only operations of its API, so this comes from an older server.
    if error.reason == _api.ERROR_REASON_INVALID_UPDATE and _UNKNOWN_OPERATION.fullmatch(
        error.message
    ):
        return GraphsubError(
            "the server is too old for transactions and put_if_newer, and applied nothing of this "
            "batch; upgrade it",
            ErrorReason.NOT_SUPPORTED,
        )
    reason = next(
        (known for known in ErrorReason if known.value == int(error.reason)), ErrorReason(0)
    )
    return _CLASSES.get(reason, GraphsubError)(
        error.message,
        reason,
        retryable=error.retryable,
        index=error.index if error.HasField("index") else None,
        limit=error.limit,
    )


def unavailable(message: str) -> UnavailableError:
    return UnavailableError(message, ErrorReason.UNAVAILABLE, retryable=True)
