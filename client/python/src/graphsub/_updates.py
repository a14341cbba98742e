"""Changes to the graph, and their encoding."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any, TypeAlias

from graphsub import _api
from graphsub._errors import ErrorReason, InvalidInputError
from graphsub._values import decode_properties, decode_time, encode_time, encode_value

Id: TypeAlias = str | int
"""An integer means its decimal text."""
Time: TypeAlias = datetime | str | float
"""A datetime with a zone, ISO 8601 (in UTC unless it says otherwise), or an epoch number."""


@dataclass(slots=True)
class PutEdge:
    """Creates an edge or merges into it. `id` tells parallel edges apart."""

    src: Id
    type: str
    dst: Id
    _: KW_ONLY
    id: Id | None = None
    time: Time | None = None
    src_label: str | None = None
    dst_label: str | None = None
    properties: Mapping[str, Any] | None = None
    """A value of None removes the property."""
    if_newer: bool = False
    """Changes nothing where the edge exists with a later time."""


@dataclass(slots=True)
class DeleteEdge:
    src: Id
    type: str
    dst: Id
    _: KW_ONLY
    id: Id | None = None


@dataclass(slots=True)
class PutVertex:
    """Creates a vertex or merges into it. `labels`, if given, replace those it has."""

    id: Id
    _: KW_ONLY
    labels: Sequence[str] | None = None
    properties: Mapping[str, Any] | None = None


@dataclass(slots=True)
class DeleteVertex:
    """Deletes a vertex and its edges."""

    id: Id


@dataclass(slots=True)
class Tick:
    """Moves the clock forward."""

    time: Time


@dataclass(slots=True)
class Transaction:
    """Updates that subscribers see only whole. They must fit one batch, and do not nest."""

    updates: Sequence["Update"]


Update: TypeAlias = (
    PutEdge | DeleteEdge | PutVertex | DeleteVertex | Tick | Transaction | Mapping[str, Any]
)
"""A mapping has the keys of an update in JSON."""


def encode_update(update: Update, index: int | None = None) -> list[_api.Update]:
    """One message, or one for each update of a transaction."""
    try:
        parts = _parts(update)
        if parts is None:
            return [_encode(update)]
        messages: list[_api.Update] = []
        for part in parts:
            if _parts(part) is not None:
                raise ValueError("transactions do not nest")
            messages.append(_encode(part))
        for message in messages[:-1]:
            message.continues = True
            # A server without transactions ignores `continues`, but refuses these operations.
            if message.operation == _api.OPERATION_DELETE:
                message.operation = _api.OPERATION_DELETE_IN_TRANSACTION
            elif message.operation != _api.OPERATION_PUT_IF_NEWER:
                message.operation = _api.OPERATION_PUT_IN_TRANSACTION
        return messages
    except (TypeError, ValueError, ArithmeticError, RecursionError) as error:
        raise InvalidInputError(str(error), ErrorReason.INVALID_UPDATE, index=index) from error


def decode_update(put: _api.Update) -> PutEdge | PutVertex | Tick:
    """What an export holds."""
    if put.HasField("tick_micros"):
        return Tick(decode_time(put.tick_micros))
    properties = decode_properties(put.properties)
    if put.vertex:
        labels = list(put.labels.names) if put.HasField("labels") else None
        return PutVertex(put.vertex, labels=labels, properties=properties)
    return PutEdge(
        put.src,
        put.type,
        put.dst,
        id=put.id or None,
        time=decode_time(put.time_micros) if put.HasField("time_micros") else None,
        src_label=put.src_label or None,
        dst_label=put.dst_label or None,
        properties=properties,
    )


def _parts(update: Update) -> Sequence[Update] | None:
    """None unless it is a transaction. Beside other keys, `transaction` names a property."""
    if isinstance(update, Transaction):
        return update.updates
    if isinstance(update, Mapping) and len(update) == 1 and "transaction" in update:
        return list(update["transaction"])
    return None


def _encode(update: Update) -> _api.Update:
    if isinstance(update, PutEdge | DeleteEdge):
        message = _api.Update(
            src=_text("src", update.src),
            type=_text("type", update.type),
            dst=_text("dst", update.dst),
        )
        if update.id is not None and update.id != "":
            message.id = _text("id", update.id)
    elif isinstance(update, PutVertex | DeleteVertex):
        message = _api.Update(vertex=_text("vertex", update.id))
    elif isinstance(update, Tick):
        return _api.Update(tick_micros=_micros(update.time))
    elif isinstance(update, Mapping):
        return _encode(_from_mapping(dict(update)))
    else:
        raise TypeError(f"a {type(update).__name__} is not an update")

    if isinstance(update, PutEdge):
        if update.if_newer:
            message.operation = _api.OPERATION_PUT_IF_NEWER
        if update.time is not None:
            message.time_micros = _micros(update.time)
        if update.src_label:
            message.src_label = update.src_label
        if update.dst_label:
            message.dst_label = update.dst_label
    elif not isinstance(update, PutVertex):
        message.operation = _api.OPERATION_DELETE
        return message
    elif update.labels is not None:
        message.labels.SetInParent()
        labels = update.labels
        message.labels.names.extend([labels] if isinstance(labels, str) else labels)
    if update.properties:
        for name, value in dict(update.properties).items():
            try:
                encode_value(value, message.properties.add(name=name).value)
            except (TypeError, ValueError) as error:
                raise ValueError(f"property {name!r}: {error}") from error
    return message


def _text(key: str, value: object) -> str:
    if isinstance(value, str) and value:
        return value
    if key != "type" and isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return str(value)
    raise ValueError(f'"{key}" must be text that is not empty, but is {value!r}')


def _micros(time: Time) -> int:
    if isinstance(time, datetime):
        return encode_time(time)
    if not str(time).lstrip("-").replace(".", "", 1).isdigit():
        parsed = datetime.fromisoformat(str(time))
        return encode_time(parsed if parsed.tzinfo else parsed.replace(tzinfo=UTC))
    # Seconds, milliseconds, microseconds or nanoseconds: the first to give a year before 5138.
    micros = Decimal(str(time)) * 10**6
    for _ in range(3):
        if abs(micros) >= 10**17:
            micros /= 1000
    return int(micros)


def _from_mapping(fields: dict[str, Any]) -> Update:
    def take(*keys: str) -> dict[str, Any]:
        return {key: fields.pop(key, None) for key in keys}

    def refuse(keys: Mapping[str, Any], beside: str) -> None:
        for key, value in keys.items():
            if value is not None:
                raise ValueError(f'"{key}" cannot stand beside "{beside}"')

    op, tick, vertex, labels, named = take("op", "tick", "vertex", "labels", "properties").values()
    if op not in (None, "put", "put_if_newer", "delete"):
        raise ValueError(f'"op" must be "put", "put_if_newer" or "delete", not {op!r}')
    if tick is not None:
        refuse(
            {**fields, "op": op, "vertex": vertex, "labels": labels, "properties": named}, "tick"
        )
        return Tick(tick)
    if vertex is not None:
        refuse(take("src", "dst", "id", "src_label", "dst_label"), "vertex")
        if op == "delete":
            return DeleteVertex(vertex)
        return PutVertex(vertex, labels=labels, properties={**fields, **(named or {})})
    identity = take("src", "type", "dst", "id")
    if op == "delete":
        return DeleteEdge(**identity)
    refuse({"labels": labels}, "src")
    details = take("time", "src_label", "dst_label")
    details["if_newer"] = op == "put_if_newer"
    return PutEdge(**identity, **details, properties={**fields, **(named or {})})
