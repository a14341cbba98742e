"""The blocking interface. `graphsub.aio` mirrors it."""

import os
import weakref
from collections.abc import Iterable
from typing import Any, Self, Unpack

from graphsub import _backup, _calls, _rules, _tables
from graphsub._base import BaseClient
from graphsub._calls import OnRow, OnUpdate, Parameters
from graphsub._errors import InvalidInputError
from graphsub._inbox import Inbox
from graphsub._pipeline import Pipeline
from graphsub._reports import (
    BackupInfo,
    BatchId,
    Explanation,
    GraphNames,
    ProducerMark,
    PublishSummary,
    QueryResult,
    Receipt,
    ServerStatus,
    SubscriptionInfo,
)
from graphsub._rules import Replacement, Rule, RuleChange
from graphsub._signals import Stop
from graphsub._tables import TableOptions
from graphsub._updates import Update
from graphsub._values import Event


class Publisher:
    """Publishes a stream of updates in order, each exactly once. Thread-safe.

    It gathers them into batches, keeps several under way, and sends them again after a lost
    connection. After a failure every call raises it. Leaving a `with` block flushes.
    """

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline

    def add(self, update: Update, *, tag: Any = None) -> None:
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


class Client(BaseClient[Publisher, EventStream]):
    """A connection to a graphsub server or cluster. Thread-safe.

    Creating a client fails unless some server answers. After that, calls try again by themselves;
    the logger `graphsub` hears of it. Subscribing returns once the server has accepted it.
    """

    def publish(self, updates: Iterable[Update], *, batch_id: BatchId | None = None) -> Receipt:
        """Applies `updates` once, whole or not at all."""
        return _calls.publish(self._pool, Stop(), updates, batch_id)

    def publish_table(self, table: Any, **options: Unpack[TableOptions]) -> PublishSummary:
        """Publishes a pandas, Polars or Arrow table, or the Parquet file or folder at a path.

        Each row is an edge, or a vertex if there is a `vertex` column. Columns are named like the
        keys of an update in JSON, all others are properties, and a null is absent. If a row is
        refused, the error's `index` is its position, and exactly those before it are published.

        columns             Gives roles to columns of other names: {"src": "payer"}.
        type, src_label, dst_label, labels
                            For the rows that have none of their own.
        ignore              Columns to leave out.
        transaction_column  Each run of rows with one value there is a transaction.
        newest_wins         An edge is not changed by a row with an earlier time.
        """
        return self._publish_numbered(_tables.table_updates(table, **options))

    def publish_networkx(self, graph: Any, *, type: str = "EDGE") -> PublishSummary:
        """Publishes the nodes, then the edges, with their attributes as properties.

        A node's `labels` and an edge's `type`, `id` and `time` mean what they do in an update. A
        multigraph's keys are the default ids. An undirected edge is published in one direction.
        """
        return self._publish_numbered(_tables.networkx_updates(graph, type))

    def _publish_numbered(self, updates: _tables.Numbered) -> PublishSummary:
        with self.new_publisher(on_refused=_tables.name_position) as publisher:
            for index, update in updates:
                try:
                    publisher.add(update, tag=index)
                except InvalidInputError as failure:
                    publisher.flush()  # An earlier row's refusal comes first.
                    failure.index = index
                    raise
        return publisher.summary

    def get_producer(self, producer_id: str) -> ProducerMark:
        """Where a named producer stands."""
        return _calls.get_producer(self._pool, Stop(), producer_id)

    def drop_producer(self, producer_id: str) -> None:
        """Forgets a producer's mark and cursor; its updates stay. Stop the producer first."""
        _calls.drop_producer(self._pool, Stop(), producer_id)

    def acknowledge(self, name: str, sequence: int, *, store_id: str = "") -> None:
        """Marks a durable subscription's snapshot and its events up to `sequence` as processed.

        For a reader that finishes events later than it takes them. Others use that of the stream.
        """
        _calls.acknowledge(self._pool, Stop(), name, sequence, store_id)

    def query(
        self, pattern: str, parameters: Parameters = None, *, on_row: OnRow | None = None
    ) -> QueryResult:
        """The current result, once. With `on_row`, rows go to it and not into the result."""
        return _calls.query(self._pool, Stop(), pattern, parameters, on_row)

    def explain(self, pattern: str, parameters: Parameters = None) -> Explanation:
        """How a pattern would run."""
        return _calls.explain(self._pool, Stop(), pattern, parameters)

    def explain_subscription(self, name: str) -> Explanation:
        """How a subscription runs."""
        return _calls.explain_subscription(self._pool, Stop(), name)

    def list_subscriptions(self) -> list[SubscriptionInfo]:
        return _calls.list_subscriptions(self._pool, Stop())

    def drop_subscription(self, name: str) -> int:
        """Removes the subscriptions of this name on every replica. Returns how many there were."""
        return _calls.drop_subscription(self._pool, Stop(), name)

    def replace_subscription(
        self, name: str, pattern: str, parameters: Parameters = None, *, create: bool = False
    ) -> Replacement:
        """Gives a subscription another pattern and parameters.

        It keeps its reader and its unread events, and gets the difference between the two results.
        With `create`, a name that no durable subscription has gets a new one.
        """
        rule = Rule(name, pattern, parameters)
        return _rules.replace_subscription(self._pool, Stop(), rule, create)

    def apply(
        self, rules: Iterable[Rule], *, prune: bool = False, dry_run: bool = False
    ) -> list[RuleChange]:
        """Creates and replaces durable subscriptions until they are as `rules` say.

        All rules are checked before the first change; after a later failure, applying again
        finishes the job. `prune` drops every other durable subscription that you can list.
        """
        return _rules.apply(self._pool, Stop(), rules, prune, dry_run)

    def export(self, on_update: OnUpdate) -> int:
        """Hands over the graph as updates that rebuild it. Returns the sequence they are of."""
        return _calls.export(self._pool, Stop(), on_update)

    def get_names(self, most: int = 1000) -> GraphNames:
        """The labels, types and property names in use, at most `most` of each."""
        return _calls.get_names(self._pool, Stop(), most)

    def get_status(self) -> ServerStatus:
        return _calls.get_status(self._pool, Stop())

    def backup(self, directory: str | os.PathLike[str]) -> BackupInfo:
        """Copies the server's data to `directory`, which must be absent or empty."""
        return _backup.backup(self._pool, Stop(), directory)

    def close(self) -> None:
        """Flushes the client's publishers, then ends its streams and calls."""
        try:
            for pipeline in self._unsettled.copy():
                Publisher(pipeline).flush()
        finally:
            self._pool.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if error is None or isinstance(error, Exception):
            self.close()
        else:
            self._pool.close()

    def _on_created(self) -> None:
        self._pool.connect(Stop())

    def _publisher(self, pipeline: Pipeline) -> Publisher:
        return Publisher(pipeline)

    def _stream(self, inbox: Inbox) -> EventStream:
        inbox.start(Stop())
        return EventStream(inbox)
