"""The client for asyncio. Each method does what the blocking one of the same name does.

    async with graphsub.aio.Client("127.0.0.1:7420") as client:
        async with client.subscribe("MATCH (a)-[:PAID]->(b)") as events:
            async for event in events:
                print(event.kind, event.row)

Nothing here blocks the event loop, and cancelling a task cancels its call.
"""

import asyncio
import itertools
import os
import weakref
from collections.abc import Callable, Generator, Iterable
from typing import Any, Self, TypeVar, Unpack

from graphsub import _backup, _calls, _reports, _rules, _tables
from graphsub._base import BaseClient
from graphsub._calls import OnRow, OnUpdate, Parameters
from graphsub._errors import InvalidInputError
from graphsub._inbox import Inbox
from graphsub._pipeline import Pipeline
from graphsub._signals import Stop
from graphsub._updates import Update
from graphsub._values import Event

__all__ = ["Client", "EventStream", "Publisher"]

_Result = TypeVar("_Result")


async def _off_loop(call: Callable[[Stop], _Result]) -> _Result:
    stop = Stop()
    try:
        return await asyncio.to_thread(call, stop)
    except asyncio.CancelledError:
        stop.request()
        raise


class Publisher:
    """See `graphsub.Publisher`."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self._calls = 0

    async def add(self, update: Update, *, tag: Any = None) -> None:
        if not self._pipeline.has_room():
            await self._pipeline.monitor.until(self._pipeline.has_room)
        self._calls += 1
        if self._calls % 256 == 0:
            await asyncio.sleep(0)  # A busy producer must not starve other tasks.
        self._pipeline.add(update, tag)

    async def flush(self) -> _reports.PublishSummary:
        await self._pipeline.monitor.until(self._pipeline.start_flush())
        self._pipeline.check()
        return self.summary

    def cancel(self) -> None:
        self._pipeline.cancel()

    @property
    def summary(self) -> _reports.PublishSummary:
        return self._pipeline.summary()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        try:
            if error is None:
                await self.flush()
            elif isinstance(error, Exception):
                await self._pipeline.monitor.until(self._pipeline.start_flush())
        finally:
            self.cancel()


class EventStream:
    """See `graphsub.EventStream`. It subscribes when first awaited, entered or iterated over."""

    def __init__(self, inbox: Inbox) -> None:
        self._inbox = inbox
        self._started: asyncio.Future[None] | None = None
        weakref.finalize(self, inbox.stop.request)

    def __await__(self) -> Generator[Any, None, Self]:
        return self.__aenter__().__await__()

    async def __aenter__(self) -> Self:
        # Shielded, so that a timeout on the first event does not end the subscription.
        if self._started is None:
            self._started = asyncio.ensure_future(_off_loop(self._inbox.start))
        await asyncio.shield(self._started)
        return self

    async def __aexit__(self, *_: object) -> None:
        self.close()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Event:
        if not self._inbox.events:
            await self
            await asyncio.sleep(0)  # A busy stream must not starve other tasks.
            await self._inbox.monitor.until(self._inbox.ready)
        event = self._inbox.take()
        if event is None:
            raise StopAsyncIteration
        return event

    async def acknowledge(self) -> None:
        due = self._inbox.positions()
        await _off_loop(lambda stop: self._inbox.acknowledge(stop, due))

    @property
    def store_id(self) -> str:
        return self._inbox.store_id

    def close(self) -> None:
        self._inbox.stop.request()


class Client(BaseClient[Publisher, EventStream]):
    """See `graphsub.Client`. It connects when it is entered or first used."""

    async def _call(self, call: Callable[..., _Result], *arguments: object) -> _Result:
        return await _off_loop(lambda stop: call(self._pool, stop, *arguments))

    async def publish(
        self, updates: Iterable[Update], *, batch_id: _reports.BatchId | None = None
    ) -> _reports.Receipt:
        return await self._call(_calls.publish, updates, batch_id)

    async def publish_table(
        self, table: Any, **options: Unpack[_tables.TableOptions]
    ) -> _reports.PublishSummary:
        return await self._publish_numbered(_tables.table_updates(table, **options))

    async def publish_networkx(self, graph: Any, *, type: str = "EDGE") -> _reports.PublishSummary:
        return await self._publish_numbered(_tables.networkx_updates(graph, type))

    async def _publish_numbered(self, updates: _tables.Numbered) -> _reports.PublishSummary:
        async with self.new_publisher(on_refused=_tables.name_position) as publisher:
            # Reading may wait for a disk.
            while part := await asyncio.to_thread(lambda: list(itertools.islice(updates, 1024))):
                for index, update in part:
                    try:
                        await publisher.add(update, tag=index)
                    except InvalidInputError as failure:
                        await publisher.flush()  # An earlier row's refusal comes first.
                        failure.index = index
                        raise
        return publisher.summary

    async def get_producer(self, producer_id: str) -> _reports.ProducerMark:
        return await self._call(_calls.get_producer, producer_id)

    async def drop_producer(self, producer_id: str) -> None:
        await self._call(_calls.drop_producer, producer_id)

    async def acknowledge(self, name: str, sequence: int, *, store_id: str = "") -> None:
        await self._call(_calls.acknowledge, name, sequence, store_id)

    async def query(
        self, pattern: str, parameters: Parameters = None, *, on_row: OnRow | None = None
    ) -> _reports.QueryResult:
        """`on_row` is called on another thread."""
        return await self._call(_calls.query, pattern, parameters, on_row)

    async def explain(self, pattern: str, parameters: Parameters = None) -> _reports.Explanation:
        return await self._call(_calls.explain, pattern, parameters)

    async def explain_subscription(self, name: str) -> _reports.Explanation:
        return await self._call(_calls.explain_subscription, name)

    async def list_subscriptions(self) -> list[_reports.SubscriptionInfo]:
        return await self._call(_calls.list_subscriptions)

    async def drop_subscription(self, name: str) -> int:
        return await self._call(_calls.drop_subscription, name)

    async def replace_subscription(
        self, name: str, pattern: str, parameters: Parameters = None, *, create: bool = False
    ) -> _rules.Replacement:
        rule = _rules.Rule(name, pattern, parameters)
        return await self._call(_rules.replace_subscription, rule, create)

    async def apply(
        self, rules: Iterable[_rules.Rule], *, prune: bool = False, dry_run: bool = False
    ) -> list[_rules.RuleChange]:
        return await self._call(_rules.apply, rules, prune, dry_run)

    async def export(self, on_update: OnUpdate) -> int:
        """`on_update` is called on another thread."""
        return await self._call(_calls.export, on_update)

    async def get_names(self, most: int = 1000) -> _reports.GraphNames:
        return await self._call(_calls.get_names, most)

    async def get_status(self) -> _reports.ServerStatus:
        return await self._call(_calls.get_status)

    async def backup(self, directory: str | os.PathLike[str]) -> _reports.BackupInfo:
        return await self._call(_backup.backup, directory)

    async def close(self) -> None:
        try:
            for pipeline in self._unsettled.copy():
                await Publisher(pipeline).flush()
        finally:
            self._pool.close()

    async def __aenter__(self) -> Self:
        await _off_loop(self._pool.connect)
        return self

    async def __aexit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if error is None or isinstance(error, Exception):
            await self.close()
        else:
            self._pool.close()

    def _on_created(self) -> None:
        pass

    def _publisher(self, pipeline: Pipeline) -> Publisher:
        return Publisher(pipeline)

    def _stream(self, inbox: Inbox) -> EventStream:
        return EventStream(inbox)
