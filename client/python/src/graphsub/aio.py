"""The client for asyncio. Each method does what the blocking one of the same name does.

    async with graphsub.aio.Client("127.0.0.1:7420") as client:
        async with client.subscribe("MATCH (a)-[:PAID]->(b)") as events:
            async for event in events:
                print(event.kind, event.row)

Nothing here blocks the event loop, and cancelling a task cancels its call.
"""

import asyncio
import os
import weakref
from collections.abc import Callable, Generator, Iterable, Sequence
from typing import Any, Self, TypeVar

from graphsub import _calls, _reports
from graphsub._calls import Parameters
from graphsub._inbox import Inbox
from graphsub._options import Options, Tls
from graphsub._pipeline import OnRefused, Pipeline
from graphsub._router import Router
from graphsub._signals import Stop
from graphsub._updates import Update
from graphsub._values import Event, Subscription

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

    async def add(self, update: Update, tag: Any = None) -> None:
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


class Client:
    """See `graphsub.Client`. It connects when it is entered or first used."""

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

    async def _call(self, call: Callable[..., _Result], *arguments: object) -> _Result:
        return await _off_loop(lambda stop: call(self._router, stop, *arguments))

    async def publish(
        self, updates: Iterable[Update], batch_id: _reports.BatchId | None = None
    ) -> _reports.Receipt:
        return await self._call(_calls.publish, updates, batch_id)

    async def next_batch_id(self, producer: str) -> _reports.BatchId:
        return await self._call(_calls.next_batch_id, producer)

    def publisher(
        self,
        *,
        batch_updates: int = 4096,
        linger: float = 0.002,
        on_refused: OnRefused | None = None,
    ) -> Publisher:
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
        wanted = Subscription(
            pattern, parameters, name=name, snapshot=snapshot, durable=durable, after=after
        )
        return EventStream(Inbox(self._router, [wanted], until, store_id, progress_interval))

    def subscribe_all(
        self,
        subscriptions: Iterable[Subscription],
        *,
        until: int | None = None,
        store_id: str = "",
        progress_interval: float | None = None,
    ) -> EventStream:
        return EventStream(Inbox(self._router, subscriptions, until, store_id, progress_interval))

    async def query(self, pattern: str, parameters: Parameters = None) -> _reports.QueryResult:
        return await self._call(_calls.query, pattern, parameters)

    async def explain(
        self, pattern: str = "", parameters: Parameters = None, *, name: str = ""
    ) -> _reports.Explanation:
        return await self._call(_calls.explain, pattern, parameters, name)

    async def list_subscriptions(self) -> list[_reports.SubscriptionInfo]:
        return await self._call(_calls.list_subscriptions)

    async def drop(self, name: str) -> int:
        return await self._call(_calls.drop, name)

    async def status(self) -> _reports.ServerStatus:
        return await self._call(_calls.status)

    async def backup(self, directory: str | os.PathLike[str]) -> _reports.BackupInfo:
        return await self._call(_calls.backup, directory)

    async def close(self) -> None:
        try:
            for pipeline in list(self._pipelines):
                if pipeline.busy:
                    await Publisher(pipeline).flush()
        finally:
            self._router.close()

    async def __aenter__(self) -> Self:
        await _off_loop(self._router.connect)
        return self

    async def __aexit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if error is None or isinstance(error, Exception):
            await self.close()
        else:
            self._router.close()
