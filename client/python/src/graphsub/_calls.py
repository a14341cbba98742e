"""The calls that have one answer. Each blocks, and gives up on `stop`."""

import os
import pathlib
import shutil
import tempfile
import uuid
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from google.protobuf.message import Message

from graphsub import _api
from graphsub._connection import Connection, Response
from graphsub._errors import ErrorReason, GraphsubError, InvalidInputError, decode_error
from graphsub._reports import (
    BackupInfo,
    BatchId,
    Explanation,
    QueryResult,
    Receipt,
    ServerStatus,
    SubscriptionInfo,
    TrieNode,
    copy_fields,
)
from graphsub._router import Router, log
from graphsub._signals import Stop
from graphsub._updates import Update, encode_update
from graphsub._values import MICROSECOND, decode_time, decode_value, encode_value

Parameters = Mapping[str, Any] | None


def encode_parameters(parameters: Parameters) -> dict[str, _api.Value]:
    encoded = {}
    for name, value in (parameters or {}).items():
        encoded[name] = _api.Value()
        try:
            encode_value(value, encoded[name])
        except (TypeError, ValueError) as error:
            message = f"parameter {name!r}: {error}"
            raise InvalidInputError(message, ErrorReason.INVALID_PATTERN) from error
    return encoded


def _ask(
    router: Router,
    stop: Stop,
    method: str,
    request: Message,
    response: type[Response],
    name: str = "",
) -> Response:
    retry = router.retry(stop)
    return router.run(
        router.shard_of(name), retry, lambda server: server.unary(method, request, response, stop)
    )


def publish(
    router: Router, stop: Stop, updates: Iterable[Update], batch_id: BatchId | None
) -> Receipt:
    named = batch_id or BatchId(uuid.uuid4().hex)
    if isinstance(updates, Mapping) or not isinstance(updates, Iterable):
        raise InvalidInputError("publish takes a list of updates; put a single one in a list")
    batch = _api.Batch(
        updates=[encode_update(update, index) for index, update in enumerate(updates)],
        producer_id=named.producer,
        number=named.number,
        cursor=named.cursor,
        store_id=named.store_id,
    )
    answer = _ask(router, stop, "Publish", _api.PublishRequest(batch=batch), _api.PublishResponse)
    receipt = copy_fields(Receipt, answer.receipt)
    # Without an id from the caller, only this call's own retry can have been a duplicate.
    return receipt if batch_id else replace(receipt, duplicate=False)


def next_batch_id(router: Router, stop: Stop, producer: str) -> BatchId:
    request = _api.GetProducerRequest(producer_id=producer)
    mark = _ask(router, stop, "GetProducer", request, _api.GetProducerResponse)
    return BatchId(producer, mark.number + 1, mark.cursor, mark.store_id)


def query(router: Router, stop: Stop, pattern: str, parameters: Parameters) -> QueryResult:
    request = _api.QueryRequest(pattern=pattern, parameters=encode_parameters(parameters))

    def attempt(connection: Connection) -> list[_api.QueryResponse]:
        with connection.call("Query", request, _api.QueryResponse, stop) as responses:
            return list(responses)

    responses = router.run(None, router.retry(stop), attempt)
    for warning in responses[0].warnings:
        log.warning("%s", warning)
    columns = list(responses[0].columns)
    rows = [
        dict(zip(columns, map(decode_value, row.values), strict=True))
        for response in responses
        for row in response.rows
    ]
    return QueryResult(responses[0].sequence, columns, rows)


def explain(
    router: Router, stop: Stop, pattern: str, parameters: Parameters, name: str
) -> Explanation:
    request = _api.ExplainRequest(
        pattern=pattern, parameters=encode_parameters(parameters), name=name
    )
    answer = _ask(router, stop, "Explain", request, _api.ExplainResponse, name)
    paths = [[copy_fields(TrieNode, node) for node in path.nodes] for path in answer.paths]
    return Explanation(paths, list(answer.operators), list(answer.columns), answer.asleep)


def list_subscriptions(router: Router, stop: Stop) -> list[SubscriptionInfo]:
    def list_at(connection: Connection) -> list[_api.SubscriptionInfo]:
        found: list[_api.SubscriptionInfo] = []
        request = _api.ListSubscriptionsRequest()
        while True:
            page = connection.unary(
                "ListSubscriptions", request, _api.ListSubscriptionsResponse, stop
            )
            found.extend(page.subscriptions)
            request.page_token = page.next_page_token
            if not request.page_token:
                return found

    # Each replica has a durable subscription. Keep the one that it is read from, if any.
    merged: dict[object, SubscriptionInfo] = {}
    for found in router.run_on_all(router.retry(stop), list_at):
        for info in found:
            key = info.name if info.durable else object()
            if info.attached or key not in merged:
                merged[key] = _subscription_info(info)
    return list(merged.values())


def _subscription_info(info: _api.SubscriptionInfo) -> SubscriptionInfo:
    acknowledged = info.HasField("acknowledged_sequence")
    return copy_fields(
        SubscriptionInfo,
        info,
        parameters={name: decode_value(value) for name, value in info.parameters.items()},
        acknowledged_sequence=info.acknowledged_sequence if acknowledged else None,
        error=decode_error(info.error) if info.HasField("error") else None,
    )


def drop(router: Router, stop: Stop, name: str) -> int:
    request, response = _api.DropSubscriptionRequest(name=name), _api.DropSubscriptionResponse
    return _ask(router, stop, "DropSubscription", request, response, name).dropped


def status(router: Router, stop: Stop) -> ServerStatus:
    def attempt(connection: Connection) -> ServerStatus:
        answer = connection.unary(
            "GetStatus", _api.GetStatusRequest(), _api.GetStatusResponse, stop
        )
        return copy_fields(
            ServerStatus,
            answer,
            address=connection.address,
            clock=decode_time(answer.clock_micros) if answer.HasField("clock_micros") else None,
            uptime=answer.uptime_micros * MICROSECOND,
            limits=dict(answer.limits),
        )

    return router.run(None, router.retry(stop), attempt)


def _sync(path: pathlib.Path) -> None:
    file = os.open(path, os.O_RDONLY)
    try:
        os.fsync(file)
    finally:
        os.close(file)


def backup(router: Router, stop: Stop, directory: str | os.PathLike[str]) -> BackupInfo:
    target = pathlib.Path(directory).resolve()
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InvalidInputError(f"{directory} exists and is not an empty directory")
    target.parent.mkdir(parents=True, exist_ok=True)

    def attempt(connection: Connection) -> BackupInfo:
        # Renamed at the end, so that a half-made backup is never taken for a whole one.
        partial = pathlib.Path(
            tempfile.mkdtemp(prefix=f"{target.name}.partial-", dir=target.parent)
        )
        sequence = size = 0
        try:
            with connection.call(
                "Backup", _api.BackupRequest(), _api.BackupResponse, stop
            ) as pieces:
                for piece in pieces:
                    if pathlib.Path(piece.file).name != piece.file:
                        raise GraphsubError(f"the server sent the unsafe file name {piece.file!r}")
                    sequence = max(sequence, piece.sequence)
                    if piece.file:
                        with (partial / piece.file).open("ab") as file:
                            size += file.write(piece.data)
            for path in [*partial.iterdir(), partial]:
                _sync(path)
            partial.rename(target)
            _sync(target.parent)
        finally:
            shutil.rmtree(partial, ignore_errors=True)
        return BackupInfo(sequence, size)

    return router.run(None, router.retry(stop), attempt)
