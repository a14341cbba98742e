"""What the blocking client and the one for asyncio have in common."""

import abc
import math
from collections.abc import Iterable, Sequence
from typing import Generic, TypeVar

from graphsub._calls import Parameters
from graphsub._inbox import Inbox
from graphsub._options import Options, TlsOptions
from graphsub._pipeline import OnRefused, Pipeline
from graphsub._pool import ServerPool
from graphsub._values import Subscription

PublisherT = TypeVar("PublisherT")
StreamT = TypeVar("StreamT")


class BaseClient(abc.ABC, Generic[PublisherT, StreamT]):
    def __init__(
        self,
        servers: str | Sequence[str] | None = None,
        *,
        token: str | None = None,
        tls: TlsOptions | None = None,
        connect_timeout: float = 3,
        retry_timeout: float = 60,
        reconnect_timeout: float = math.inf,
        wait_for_server: bool = False,
        keepalive: float = 10,
    ) -> None:
        """Times are in seconds.

        servers            HOST:PORT, or several in a list or with commas. Default: GRAPHSUB_SERVER,
                           or else 127.0.0.1:7420.
        token              Default: GRAPHSUB_TOKEN.
        connect_timeout    How long one server may take to answer a new connection.
        retry_timeout      How long a call goes on trying while no server can take it.
        reconnect_timeout  How long running durable subscriptions wait for a lost server.
        wait_for_server    Makes the first connection try for `retry_timeout`, not just once.
        keepalive          A server this long silent is pinged, and has as long again to answer.
        """
        options = Options(
            connect_timeout=connect_timeout,
            retry_timeout=retry_timeout,
            reconnect_timeout=reconnect_timeout,
            wait_for_server=wait_for_server,
            keepalive=keepalive,
        )
        self._pool = ServerPool(servers, token, tls, options)
        self._unsettled: set[Pipeline] = set()
        self._on_created()

    def new_publisher(
        self,
        *,
        batch_updates: int = 4096,
        batch_bytes: int = 512 * 1024,
        linger: float = 0.002,
        on_refused: OnRefused | None = None,
    ) -> PublisherT:
        """For a stream of updates, which it publishes much faster than one `publish` at a time.

        `on_refused(tag, error)` hears, on the publisher's thread, of an update that the server
        refuses, and returns True to go on without it and the rest of its transaction. Otherwise
        the publisher fails with exactly the updates before that transaction published.
        """
        return self._publisher(
            Pipeline(self._pool, self._unsettled, batch_updates, batch_bytes, linger, on_refused)
        )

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
    ) -> StreamT:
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
    ) -> StreamT:
        """Follows any number of patterns in one stream.

        The stream ends when all events up to `until` are handed over. `store_id` names the store
        that the `after` values came from. `progress_interval` asks for progress events.
        """
        return self._stream(Inbox(self._pool, subscriptions, until, store_id, progress_interval))

    @abc.abstractmethod
    def _on_created(self) -> None: ...

    @abc.abstractmethod
    def _publisher(self, pipeline: Pipeline) -> PublisherT: ...

    @abc.abstractmethod
    def _stream(self, inbox: Inbox) -> StreamT: ...
