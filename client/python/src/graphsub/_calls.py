"""The calls that have one answer. Each blocks, and gives up on `stop`."""

import itertools
import uuid
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from google.protobuf.message import Message

from graphsub import _api
from graphsub._connection import Connection, Response
from graphsub._errors import (
    ErrorReason,
    GraphsubError,
    InvalidInputError,
    decode_error,
)
from graphsub._reports import (
    BatchId,
    Explanation,
    ProducerMark,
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
OnRow = Callable[[dict[str, Any]], object]


def encode_parameters(parameters: Parameters, index: int | None = None) -> dict[str, _api.Value]:
    encoded = {}
    for name, value in (parameters or {}).items():
        encoded[name] = _api.Value()
        try:
            encode_value(value, encoded[name])
        except (TypeError, ValueError) as error:
            message = f"parameter {name!r}: {error}"
            raise InvalidInputError(message, ErrorReason.INVALID_PATTERN, index=index) from error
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


def _ask_holder(
    router: Router, stop: Stop, method: str, request: Message, response: type[Response], name: str
) -> Response:
    """Makes a call about a subscription on a server that has it.

    One that is not durable lives only on the replica that its reader called. A drop reaches all
    replicas through the log, so it is sent once, but each replica answers for itself.
    """
    answers: list[Response] = []

    def ask_if_holder(connection: Connection) -> None:
        if answers:
            return
        try:
            connection.unary("Explain", _api.ExplainRequest(name=name), _api.ExplainResponse, stop)
        except GraphsubError as failure:
            if failure.reason == ErrorReason.NOT_FOUND:
                return
            if failure.retryable:
                raise
        answers.append(connection.unary(method, request, response, stop))

    if router.has_several_servers:
        retry = router.retry(stop)
        router.run_on_all(router.shard_of(name), retry, ask_if_holder)
    return answers[0] if answers else _ask(router, stop, method, request, response, name)


def publish(
    router: Router, stop: Stop, updates: Iterable[Update], batch_id: BatchId | None
) -> Receipt:
    named = batch_id or BatchId(uuid.uuid4().hex)
    if isinstance(updates, Mapping) or not isinstance(updates, Iterable):
        raise InvalidInputError("publish takes a list of updates; put a single one in a list")
    batch = _api.Batch(
        updates=[encode_update(update, index) for index, update in enumerate(updates)],
        producer_id=named.producer_id,
        number=named.number,
        cursor=named.cursor,
        store_id=named.store_id,
    )
    answer = _ask(router, stop, "Publish", _api.PublishRequest(batch=batch), _api.PublishResponse)
    receipt = copy_fields(Receipt, answer.receipt)
    # Without an id from the caller, only this call's own retry can have been a duplicate.
    return receipt if batch_id else replace(receipt, duplicate=False)


def get_producer(router: Router, stop: Stop, producer_id: str) -> ProducerMark:
    request = _api.GetProducerRequest(producer_id=producer_id)
    mark = _ask(router, stop, "GetProducer", request, _api.GetProducerResponse)
    return copy_fields(ProducerMark, mark, producer_id=producer_id)


def drop_producer(router: Router, stop: Stop, producer_id: str) -> None:
    request = _api.DropProducerRequest(producer_id=producer_id)
    _ask(router, stop, "DropProducer", request, _api.DropProducerResponse)


def acknowledge(router: Router, stop: Stop, name: str, sequence: int, store_id: str) -> None:
    request = _api.AcknowledgeRequest(store_id=store_id)
    request.acknowledgements.add(name=name, sequence=sequence)
    _ask(router, stop, "Acknowledge", request, _api.AcknowledgeResponse, name)


def query(
    router: Router, stop: Stop, pattern: str, parameters: Parameters, on_row: OnRow | None
) -> QueryResult:
    request = _api.QueryRequest(pattern=pattern, parameters=encode_parameters(parameters))
    retry = router.retry(stop)

    def attempt(connection: Connection) -> QueryResult:
        with connection.call("Query", request, _api.QueryResponse, stop) as responses:
            first = next(responses)
            result = QueryResult(
                sequence=first.sequence,
                columns=list(first.columns),
                rows=[],
                warnings=list(first.warnings),
            )
            if on_row is not None:
                retry.timeout = 0  # Another attempt would repeat rows.
            take = result.rows.append if on_row is None else on_row
            for response in itertools.chain([first], responses):
                for row in response.rows:
                    take(dict(zip(result.columns, map(decode_value, row.values), strict=True)))
            return result

    result = router.run(None, retry, attempt)
    for warning in result.warnings:
        log.warning("%s", warning)
    return result


def explain(router: Router, stop: Stop, pattern: str, parameters: Parameters) -> Explanation:
    request = _api.ExplainRequest(pattern=pattern, parameters=encode_parameters(parameters))
    return _explanation(_ask(router, stop, "Explain", request, _api.ExplainResponse))


def explain_subscription(router: Router, stop: Stop, name: str) -> Explanation:
    request, response = _api.ExplainRequest(name=name), _api.ExplainResponse
    return _explanation(_ask_holder(router, stop, "Explain", request, response, name))


def _explanation(answer: _api.ExplainResponse) -> Explanation:
    return Explanation(
        paths=[[copy_fields(TrieNode, node) for node in path.nodes] for path in answer.paths],
        operators=list(answer.operators),
        columns=list(answer.columns),
        asleep=answer.asleep,
    )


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
    for found in router.run_on_all(None, router.retry(stop), list_at):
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


def drop_subscription(router: Router, stop: Stop, name: str) -> int:
    request, response = _api.DropSubscriptionRequest(name=name), _api.DropSubscriptionResponse
    return _ask_holder(router, stop, "DropSubscription", request, response, name).dropped


def get_status(router: Router, stop: Stop) -> ServerStatus:
    def attempt(connection: Connection) -> ServerStatus:
        answer = connection.unary(
            "GetStatus", _api.GetStatusRequest(), _api.GetStatusResponse, stop
        )
        outage = answer.HasField("not_serving")
        return copy_fields(
            ServerStatus,
            answer,
            address=connection.address,
            clock=decode_time(answer.clock_micros) if answer.HasField("clock_micros") else None,
            uptime=answer.uptime_micros * MICROSECOND,
            limits=dict(answer.limits),
            not_serving=decode_error(answer.not_serving) if outage else None,
        )

    return router.run(None, router.retry(stop), attempt)
