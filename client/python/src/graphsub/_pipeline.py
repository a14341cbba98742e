"""What a publisher does: batching, pipelining and sending again."""

import bisect
import collections
import itertools
import queue
import threading
import uuid
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from graphsub import _api
from graphsub._connection import Connection
from graphsub._errors import (
    CancelledError,
    ErrorReason,
    GraphsubError,
    InvalidInputError,
    UnavailableError,
    unavailable,
)
from graphsub._pool import Retry, ServerPool, log, warn
from graphsub._reports import PublishSummary
from graphsub._signals import Monitor, Stop
from graphsub._updates import Update, encode_update

OnRefused = Callable[[Any, GraphsubError], bool]


class _Item(NamedTuple):
    """One transaction, which is most often one update. A batch is only cut between two."""

    encoded: bytes
    tag: Any
    updates: int


Batch = list[_Item]

_WINDOW = 16  # Well below the 64 batches whose receipts the server remembers.
_IDLE_SECONDS = 0.1
_MOST_WARNINGS = 5  # A stream that is ahead of the clock would be told so for every batch.


def _count(batch: Batch) -> int:
    return sum(item.updates for item in batch)


def _item_of(batch: Batch, update: int) -> int:
    """The position of the item that holds the update at a position."""
    return bisect.bisect(list(itertools.accumulate(item.updates for item in batch)), update)


def _first_field(message: bytes) -> bytes:
    """`message` as field 1 of another, so that encoded updates need only be joined."""
    start, size = bytearray(b"\n"), len(message)
    while size >= 0x80:
        start.append(size & 0x7F | 0x80)
        size >>= 7
    return bytes(start) + bytes([size]) + message


def _is_refusal(error: BaseException) -> bool:
    """Whether the server has said that it applied nothing from the oldest unanswered batch on."""
    return (
        isinstance(error, GraphsubError)
        and error.reason != ErrorReason.UNSPECIFIED
        and not isinstance(error, UnavailableError)
    )


class Pipeline:
    """Updates gather in `_open`, wait in `_sealed`, and leave it when they are answered.

    No method blocks: callers wait on `monitor`. The sending thread runs only while there is work
    and is no daemon, so a program that just ends still publishes all that it has added.
    """

    def __init__(
        self,
        pool: ServerPool,
        unsettled: set["Pipeline"],
        batch_updates: int,
        batch_bytes: int,
        linger: float,
        on_refused: OnRefused | None,
    ) -> None:
        """It is in `unsettled` while it has work, or a failure that nobody has heard of."""
        self._unsettled = unsettled
        self._batch_bytes = batch_bytes
        self.monitor = Monitor()
        self._pool = pool
        self._batch_updates = batch_updates
        self._linger = linger
        self._on_refused = on_refused
        self._stop = Stop()
        self._running = False

        self._open: Batch = []
        self._open_bytes = 0
        self._sealed: collections.deque[Batch] = collections.deque()
        self._header = _api.Batch(producer_id=uuid.uuid4().hex)
        self._first_number = 1  # Of the oldest sealed batch.
        self._outgoing: queue.SimpleQueue[bytes] | None = None
        self._sent = 0  # Sealed batches that are written to the current call.
        self._doubtful = 0  # Sealed batches that a lost call may have applied.
        self._cautious = False

        self._warned: set[str] = set()
        self._added = 0
        self._skipped = 0
        self._summary = PublishSummary()
        self._refusal: GraphsubError | None = None  # Raised once all before it is published.
        self._failure: Exception | None = None

    def has_room(self) -> bool:
        return len(self._sealed) < _WINDOW or self._failure is not None

    def add(self, update: Update, tag: Any) -> None:
        messages = encode_update(update)
        encoded = b"".join([_first_field(message.SerializeToString()) for message in messages])
        with self.monitor:
            self.check()
            if not messages:
                return
            self._open.append(_Item(encoded, tag, len(messages)))
            self._open_bytes += len(encoded)
            self._added += len(messages)
            if len(self._open) >= self._batch_updates or self._open_bytes >= self._batch_bytes:
                self._seal()
            elif len(self._open) == 1:
                self.monitor.notify_all()
            if not self._running:
                threading.Thread(target=self._run, name="graphsub-publisher", daemon=False).start()
                self._running = True
                self._unsettled.add(self)

    def start_flush(self) -> Callable[[], bool]:
        """Returns the condition to wait for, before `check`."""
        with self.monitor:
            self._seal()
            goal = self._added
        return lambda: self._summary.published + self._skipped >= goal or self._failure is not None

    def check(self) -> None:
        if self._failure is not None:
            self._unsettled.discard(self)
            raise self._failure
        if self._stop.requested:
            raise CancelledError("the publisher is closed")

    def cancel(self) -> None:
        self._stop.request()
        with self.monitor:
            self._unsettled.discard(self)
            if not self._running and self._failure is None:
                self._failure = CancelledError("the publisher is closed")
            self.monitor.notify_all()

    def summary(self) -> PublishSummary:
        with self.monitor:
            return replace(self._summary)

    def _seal(self) -> None:
        if self._open and self._refusal is None:
            self._sealed.append(self._open)
            self._open, self._open_bytes = [], 0
            self._send()
            self.monitor.notify_all()

    def _send(self) -> None:
        # Refusals often come in runs, and each makes all that was sent behind it useless.
        ready = min(len(self._sealed), 1 if self._cautious else _WINDOW)
        while self._outgoing is not None and self._sent < ready:
            self._header.number = self._first_number + self._sent
            updates = b"".join(item.encoded for item in self._sealed[self._sent])
            self._outgoing.put(_first_field(self._header.SerializeToString() + updates))
            self._sent += 1

    def _await_batch(self) -> bool:
        """False if there is none to send for now."""
        with self.monitor:
            if self._refusal is None:
                stop = self._stop
                self.monitor.wait_for(
                    lambda: self._sealed or self._open or stop.requested, _IDLE_SECONDS
                )
                if not self.monitor.wait_for(lambda: self._sealed or stop.requested, self._linger):
                    self._seal()
            if not self._sealed:
                self._outgoing = None  # The call is about to end.
            return bool(self._sealed) and not self._stop.requested

    def _run(self) -> None:
        try:
            while True:
                self._drain()
                with self.monitor:
                    if self._stop.requested:
                        raise CancelledError("the publisher is closed")
                    if self._refusal is not None and not self._sealed:
                        raise self._refusal
                    if not self._sealed and not self._open:
                        self._running = False
                        self._unsettled.discard(self)
                        return
        except Exception as failure:  # Also from on_refused. The caller gets it.
            with self.monitor:
                self._summary.in_doubt = sum(map(_count, list(self._sealed)[: self._doubtful]))
                self._failure = failure
                self.monitor.notify_all()
            if not threading.main_thread().is_alive():  # Nobody is left to ask.
                log.error("the publisher failed as the program ended: %s", failure)

    def _drain(self) -> None:
        retry = self._pool.retry(self._stop)
        try:
            self._pool.run(None, retry, lambda connection: self._stream(connection, retry))
        except GraphsubError as failure:
            index, failure.index = failure.index, None  # It means nothing to the caller.
            if not _is_refusal(failure) or failure.retryable or not self._recover(failure, index):
                raise

    def _check_remembered(self, connection: Connection) -> None:
        """A server that has forgotten the producer would apply the doubtful batches again."""
        if not self._doubtful or self._first_number == 1:
            return
        request = _api.GetProducerRequest(producer_id=self._header.producer_id)
        mark = connection.unary("GetProducer", request, _api.GetProducerResponse, self._stop)
        if mark.number == 0 and mark.store_id == self._header.store_id:
            raise GraphsubError(
                "the server has forgotten this publisher, so its unanswered updates cannot be sent "
                "again safely",
                ErrorReason.BATCH_OUT_OF_ORDER,
            )

    def _stream(self, connection: Connection, retry: Retry) -> None:
        if not self._await_batch():
            return
        self._check_remembered(connection)
        outgoing: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        refused = False
        try:
            with connection.call(
                "PublishStream", iter(outgoing.get, b""), _api.PublishStreamResponse, self._stop
            ) as responses:
                with self.monitor:
                    self._outgoing = outgoing
                    self._send()
                for response in responses:
                    retry.succeeded()
                    self._accept(response.receipt)
                    if not self._await_batch():
                        return
            raise unavailable(f"{connection.address} ended the call")
        except GraphsubError as failure:
            refused = _is_refusal(failure)
            raise
        finally:
            outgoing.put(b"")
            with self.monitor:
                self._doubtful = max(self._doubtful, 0 if refused else self._sent)
                self._outgoing, self._sent = None, 0

    def _accept(self, receipt: _api.Receipt) -> None:
        for text in receipt.warnings:
            if text not in self._warned and len(self._warned) < _MOST_WARNINGS:
                self._warned.add(text)
                warn("", [text])
        with self.monitor:
            batch, summary = self._sealed.popleft(), self._summary
            summary.first_sequence = summary.first_sequence or receipt.first_sequence
            summary.published += _count(batch)
            summary.late_edges += receipt.late_edges
            summary.future_edges += receipt.future_edges
            summary.merged_edges += receipt.merged_edges
            summary.last_sequence, summary.last_tag = receipt.last_sequence, batch[-1].tag
            self._header.store_id = summary.store_id = receipt.store_id
            self._first_number += 1
            self._sent -= 1
            self._doubtful = max(self._doubtful - 1, 0)
            self._cautious = False
            self._send()
            self.monitor.notify_all()

    def _recover(self, failure: GraphsubError, index: int | None) -> bool:
        """Reshapes the batches after the oldest was refused. False if that cannot help."""
        if not self._sealed:
            return False
        batch = self._sealed[0]
        if not isinstance(failure, InvalidInputError):
            index = None
        elif failure.limit == "max-batch-bytes" and len(batch) == 1:
            index = 0
        elif index is not None:
            index = _item_of(batch, index)
        skip = (
            index is not None and self._on_refused and self._on_refused(batch[index].tag, failure)
        )
        with self.monitor:
            forgotten = failure.reason == ErrorReason.PRODUCER_FORGOTTEN or (
                failure.reason == ErrorReason.BATCH_OUT_OF_ORDER and self._first_number > 1
            )
            if forgotten and not self._doubtful:
                # The server has forgotten this producer, which was silent for long.
                self._header.producer_id, self._first_number = uuid.uuid4().hex, 1
            elif index is not None and skip:
                self._skipped += batch.pop(index).updates
            elif index is not None:
                del batch[index:]
                self._sealed, self._refusal = collections.deque([batch]), failure
            elif failure.reason == ErrorReason.TOO_LARGE and len(batch) > 1:
                self._batch_updates = half = len(batch) // 2
                self._sealed.insert(1, batch[half:])
                del batch[half:]
            else:
                return False
            if not batch:
                self._sealed.popleft()
            self._cautious, self._doubtful = True, 0
            self.monitor.notify_all()
        return True
