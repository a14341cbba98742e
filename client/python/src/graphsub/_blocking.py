"""The blocking interface. `graphsub.aio` mirrors it."""

import os
import weakref
from collections.abc import Iterable, Sequence
from typing import Any, Self

from graphsub import _calls
from graphsub._calls import Parameters
from graphsub._inbox import Inbox
from graphsub._options import Options, Tls
from graphsub._pipeline import OnRefused, Pipeline
from graphsub._reports import (
    BackupInfo,
    BatchId,
    Explanation,
    PublishSummary,
    QueryResult,
    Receipt,
    ServerStatus,
    SubscriptionInfo,
)
from graphsub._router import Router
from graphsub._signals import Stop
from graphsub._updates import Update
from graphsub._values import Event, Subscription


class Publisher:
    """Publishes a stream of updates in order, each exactly once. Thread-safe.

    It gathers them into batches, keeps several under way, and sends them again after a lost
    connection. After a failure every call raises it. Leaving a `with` block flushes.
    """

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline

    def add(self, update: Update, tag: Any = None) -> None:
        """Queues `update`, and blocks while the server is behind. `tag` is your name for it."""
        if not self._pipeline.has_room():
            self._pipeline.monitor.block_until(self._pipeline.has_room)
        self._pipeline.add(update, tag)

    def flush(self) -> PublishSummary:
        """Waits until every update added so far is acknowledged."""
        self._pipeline.monitor.block_until(self._pipeline.start_flush())
        self._pipeline.check()
        return self.summary

    def cancel(self) -> None:
        """Makes the publisher fail, without waiting for answers."""
        self._pipeline.cancel()

    @property
    def summary(self) -> PublishSummary:
        return self._pipeline.summary()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        try:
            if error is None:
                self.flush()
            elif isinstance(error, Exception):
                self._pipeline.monitor.block_until(self._pipeline.start_flush())
        finally:
            self.cancel()


class EventStream:
    """An iterator over the events of one or more subscriptions. Any thread may call `close`.

    After a lost connection a durable subscription resumes by itself, with no gap and no repeat.
    Any other cannot know what it missed, so it ends with an error event. If any subscription has
    had one, the iteration ends by raising that error.
    """

    def __init__(self, inbox: Inbox) -> None:
        self._inbox = inbox
        weakref.finalize(self, inbox.stop.request)

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Event:
        self.wait()
        event = self._inbox.take()
        if event is None:
            raise StopIteration
        return event

    def wait(self, timeout: float | None = None) -> bool:
        """Waits at most `timeout` seconds for an event or the end. False if neither came."""
        inbox = self._inbox
        return bool(inbox.events) or inbox.monitor.block_until(inbox.ready, timeout)

    def acknowledge(self) -> None:
        """Marks the whole sequences handed over so far as processed, for durable subscriptions."""
        self._inbox.acknowledge(Stop(), self._inbox.positions())

    @property
    def store_id(self) -> str:
        """Save it with any sequence that is to be resumed after."""
        return self._inbox.store_id

    def close(self) -> None:
        """Ends the stream, after the few events that have already arrived."""
        self._inbox.stop.request()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Client:
    """A connection to a graphsub server or cluster. Thread-safe.

    `servers` is HOST:PORT, or several in a list or with commas. It and `token` default to
    GRAPHSUB_SERVER and GRAPHSUB_TOKEN. Creating a client fails unless some server answers. After
    that, calls try again by themselves; the logger `graphsub` hears of it.
    """

    def __init__(
        self,
        servers: str | Sequence[str] | None = None,
        *,
        token: str | None = None,
        tls: Tls | None = None,
        options: Options | None = None,
    ) -> None:
        self._router = Router(servers, token, tls, options)
        self._pipelines: weakref.WeakSet[Pipeline] = weakref.WeakSet()
        self._router.connect(Stop())

    def publish(self, updates: Iterable[Update], batch_id: BatchId | None = None) -> Receipt:
        """Applies `updates` once, whole or not at all."""
        return _calls.publish(self._router, Stop(), updates, batch_id)

    def next_batch_id(self, producer: str) -> BatchId:
        """The id for the next batch of `producer`, with the cursor that its last one stored."""
        return _calls.next_batch_id(self._router, Stop(), producer)

    def publisher(
        self,
        *,
        batch_updates: int = 4096,
        linger: float = 0.002,
        on_refused: OnRefused | None = None,
    ) -> Publisher:
        """For a stream of updates, which it publishes much faster than one `publish` at a time.

        `on_refused(tag, error)` hears, on the publisher's thread, of an update that the server
        refuses, and returns True to go on without it. Otherwise the publisher fails with exactly
        the updates before that one published.
        """
        pipeline = Pipeline(self._router, batch_updates, linger, on_refused)
        self._pipelines.add(pipeline)
        return Publisher(pipeline)

    def subscribe(
        self,
        pattern: str,
        parameters: Parameters = None,
        *,
        name: str = "",
        snapshot: bool = True,
        durable: bool = False,
        after: int | None = None,
        until: int | None = None,
        store_id: str = "",
        progress_interval: float | None = None,
    ) -> EventStream:
        """Follows one pattern. See `Subscription` and `subscribe_all` for the arguments."""
        wanted = Subscription(
            pattern, parameters, name=name, snapshot=snapshot, durable=durable, after=after
        )
        return self.subscribe_all(
            [wanted], until=until, store_id=store_id, progress_interval=progress_interval
        )

    def subscribe_all(
        self,
        subscriptions: Iterable[Subscription],
        *,
        until: int | None = None,
        store_id: str = "",
        progress_interval: float | None = None,
    ) -> EventStream:
        """Follows any number of patterns in one stream, and returns once all are accepted.

        The stream ends when all events up to `until` are handed over. `store_id` names the store
        that the `after` values came from. `progress_interval` asks for progress events.
        """
        inbox = Inbox(self._router, subscriptions, until, store_id, progress_interval)
        inbox.start(Stop())
        return EventStream(inbox)

    def query(self, pattern: str, parameters: Parameters = None) -> QueryResult:
        """The current result, once."""
        return _calls.query(self._router, Stop(), pattern, parameters)

    def explain(
        self, pattern: str = "", parameters: Parameters = None, *, name: str = ""
    ) -> Explanation:
        """How a pattern would run, or how the subscription called `name` does."""
        return _calls.explain(self._router, Stop(), pattern, parameters, name)

    def list_subscriptions(self) -> list[SubscriptionInfo]:
        return _calls.list_subscriptions(self._router, Stop())

    def drop(self, name: str) -> int:
        """Removes the subscriptions of this name, and returns how many there were."""
        return _calls.drop(self._router, Stop(), name)

    def status(self) -> ServerStatus:
        return _calls.status(self._router, Stop())

    def backup(self, directory: str | os.PathLike[str]) -> BackupInfo:
        """Copies the server's data to `directory`, which must be absent or empty."""
        return _calls.backup(self._router, Stop(), directory)

    def close(self) -> None:
        """Flushes the client's publishers, then ends its streams and calls."""
        try:
            for pipeline in list(self._pipelines):
                if pipeline.busy:
                    Publisher(pipeline).flush()
        finally:
            self._router.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if error is None or isinstance(error, Exception):
            self.close()
        else:
            self._router.close()
