"""How the library's threads tell blocking and asyncio callers that something has happened."""

import asyncio
import contextlib
import threading
from collections.abc import Callable, Iterator


class Stop:
    """A request to give up. It reaches all that are registered, on the requester's thread."""

    def __init__(self) -> None:
        self._event = threading.Event()
        self._callbacks: dict[object, Callable[[], object]] = {}

    @property
    def requested(self) -> bool:
        return self._event.is_set()

    def request(self) -> None:
        self._event.set()
        for callback in self._callbacks.copy().values():
            callback()

    def sleep(self, seconds: float) -> None:
        self._event.wait(seconds)

    @contextlib.contextmanager
    def calling(self, callback: Callable[[], object]) -> Iterator[None]:
        """Within the block, a request calls `callback` at least once."""
        key = object()
        self._callbacks[key] = callback
        try:
            if self.requested:
                callback()
            yield
        finally:
            del self._callbacks[key]


class Monitor(threading.Condition):
    """A condition that a coroutine can wait for too, without taking up a thread."""

    def __init__(self) -> None:
        super().__init__()
        self._coroutines: set[tuple[asyncio.AbstractEventLoop, asyncio.Event]] = set()

    def notify_all(self) -> None:
        super().notify_all()
        for loop, changed in self._coroutines:
            with contextlib.suppress(RuntimeError):  # Its loop is closed.
                loop.call_soon_threadsafe(changed.set)

    def block_until(self, condition: Callable[[], bool], timeout: float | None = None) -> bool:
        with self:
            return self.wait_for(condition, timeout)

    async def until(self, condition: Callable[[], bool]) -> None:
        while True:
            with self:
                if condition():
                    return
                waiter = asyncio.get_running_loop(), asyncio.Event()
                self._coroutines.add(waiter)
            try:
                await waiter[1].wait()
            finally:
                with self:
                    self._coroutines.discard(waiter)
