"""Rows, events and the values in them."""

import contextlib
import numbers
import warnings
import zoneinfo
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from typing import Any, Literal

from graphsub import _api
from graphsub._errors import GraphsubError

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MICROSECOND = timedelta(microseconds=1)


@dataclass(frozen=True, slots=True)
class Vertex:
    """A vertex as it was when its row was made."""

    id: str
    labels: list[str] = field(hash=False)
    properties: dict[str, Any] = field(hash=False)


@dataclass(frozen=True, slots=True)
class Edge:
    """An edge as it was when its row was made."""

    src: str
    type: str
    dst: str
    id: str | None
    time: datetime | None
    properties: dict[str, Any] = field(hash=False)


@dataclass(frozen=True, slots=True)
class Path:
    """Vertices and edges in turn, with a vertex at each end."""

    elements: tuple[Vertex | Edge, ...]


@dataclass(frozen=True, slots=True)
class Period:
    """A length of time with months, which have no fixed length. Any other is a timedelta."""

    months: int
    rest: timedelta = timedelta(0)


class ZonedTime(datetime):
    """A datetime that keeps its zone on the server. Any other is stored as a time in UTC."""


@dataclass(frozen=True)
class Subscription:
    """One pattern to follow.

    A durable one needs a name, and goes on matching while nobody reads it. If the name exists, it
    is attached to, and resumes after `after` or else after what was last acknowledged.
    """

    pattern: str
    parameters: Mapping[str, Any] | None = None
    _: KW_ONLY
    name: str = ""
    snapshot: bool = True
    durable: bool = False
    after: int | None = None


@dataclass(frozen=True, kw_only=True)
class Started:
    """What the server said when it accepted a subscription."""

    columns: list[str]
    warnings: list[str]
    attached: bool
    """To a durable subscription that existed."""


@dataclass(slots=True)
class Event:
    """One thing that happened to a subscription.

    added, removed  `row` joined or left the result.
    synced          The subscription is running, and its snapshot, if any, is whole.
    progress        Every event up to `sequence` has been handed over, for all subscriptions.
    error           The subscription has ended, with all its events before `sequence` handed over.
    """

    kind: Literal["added", "removed", "synced", "progress", "error"]
    subscription: str
    sequence: int
    row: dict[str, Any] = field(default_factory=dict)
    snapshot: bool = False
    end_of_sequence: bool = False
    """This is the subscription's last change of this sequence."""
    index: int = 0
    """The subscription's place in the list given to `subscribe_all`."""
    _: KW_ONLY
    error: GraphsubError | None = None
    started: Started | None = None
    """Of a synced event."""


def encode_time(time: datetime) -> int:
    if time.utcoffset() is None:
        raise ValueError(f"{time} has no time zone; use one such as datetime.now(UTC)")
    return (time - EPOCH) // MICROSECOND


def decode_time(micros: int) -> datetime:
    try:
        return EPOCH + micros * MICROSECOND
    except OverflowError:
        message = "a time outside Python's years 1 to 9999 is given as the nearest within them"
        warnings.warn(message, RuntimeWarning, stacklevel=1)
        return (datetime.min if micros < 0 else datetime.max).replace(tzinfo=UTC)


def _encode_zoned(time: datetime, message: _api.ZonedTime) -> None:
    message.time_micros = encode_time(time)
    message.offset_seconds = (time.utcoffset() or timedelta(0)) // timedelta(seconds=1)
    message.zone = getattr(time.tzinfo, "key", None) or ""


def _decode_zoned(message: _api.ZonedTime) -> datetime:
    time = decode_time(message.time_micros)
    zone: tzinfo = timezone(timedelta(seconds=message.offset_seconds))
    if message.zone:
        with contextlib.suppress(zoneinfo.ZoneInfoNotFoundError):
            zone = zoneinfo.ZoneInfo(message.zone)
    with contextlib.suppress(OverflowError):
        time = time.astimezone(zone)
    return ZonedTime(*time.timetuple()[:6], time.microsecond, time.tzinfo, fold=time.fold)


def _encode_map(value: Mapping[Any, Any], message: _api.ValueMap) -> None:
    message.SetInParent()
    if not all(isinstance(name, str) for name in value):
        raise TypeError("the keys of a map must be text")
    for name in sorted(value):
        encode_value(value[name], message.entries.add(name=name).value)


def encode_value(value: object, message: _api.Value) -> None:
    """Raises TypeError or ValueError."""
    if isinstance(value, str):
        message.string_value = value
    elif isinstance(value, bool):
        message.bool_value = value
    elif isinstance(value, numbers.Integral):
        message.int_value = int(value)
    elif isinstance(value, numbers.Real):
        message.float_value = float(value)
    elif isinstance(value, ZonedTime):
        _encode_zoned(value, message.zoned_time)
    elif isinstance(value, datetime):
        message.time_micros = encode_time(value)
    elif isinstance(value, date):
        message.date_days = (value - EPOCH.date()).days
    elif isinstance(value, Period):
        message.calendar_duration.months = value.months
        message.calendar_duration.micros = value.rest // MICROSECOND
    elif isinstance(value, Mapping):
        _encode_map(value, message.map)
    elif isinstance(value, timedelta):
        message.duration_micros = value // MICROSECOND
    elif isinstance(value, list | tuple):
        message.list.SetInParent()
        for item in value:
            encode_value(item, message.list.values.add())
    elif value is not None:
        raise TypeError(f"a {type(value).__name__} cannot be a value")


def decode_properties(entries: Iterable[_api.Property]) -> dict[str, Any]:
    return {entry.name: decode_value(entry.value) for entry in entries}


def decode_value(message: _api.Value) -> Any:
    kind = message.WhichOneof("kind")
    if kind is None:
        return None
    content = getattr(message, kind)
    match kind:
        case "string_value" | "int_value" | "float_value" | "bool_value":
            return content
        case "time_micros":
            return decode_time(content)
        case "duration_micros":
            return content * MICROSECOND
        case "list":
            return [decode_value(item) for item in content.values]
        case "path":
            return Path(tuple(map(decode_value, content.values)))
        case "map":
            return decode_properties(content.entries)
        case "date_days":
            return decode_time(content * 86_400_000_000).date()
        case "zoned_time":
            return _decode_zoned(content)
        case "calendar_duration":
            rest = timedelta(days=content.days, microseconds=content.micros)
            return Period(content.months, rest) if content.months else rest
    properties = decode_properties(content.properties)
    if kind == "vertex":
        return Vertex(content.id, list(content.labels), properties)
    time = decode_time(content.time_micros) if content.HasField("time_micros") else None
    return Edge(content.src, content.type, content.dst, content.id or None, time, properties)
