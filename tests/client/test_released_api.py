"""Programs of the first release meet those of this one.

The first release's side knows only the messages of proto/released.binpb.
"""

import concurrent.futures
import json
from pathlib import Path
from types import SimpleNamespace

import graphsub
import grpc
import pytest
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

IMAGE = Path(__file__).parents[2] / "proto/released.binpb"
POOL = descriptor_pool.DescriptorPool()
for file in descriptor_pb2.FileDescriptorSet.FromString(IMAGE.read_bytes()).file:
    POOL.Add(file)
SERVICE = POOL.FindServiceByName("graphsub.v1.GraphsubService")
api = SimpleNamespace(
    **{
        name: message_factory.GetMessageClass(message)
        for name, message in SERVICE.file.message_types_by_name.items()
    },
    **{
        value.name: value.number
        for enum in SERVICE.file.enum_types_by_name.values()
        for value in enum.values
    },
)

PAIRS = "MATCH (a)-[:E]->(b) RETURN a.id AS src, b.id AS dst"
SAME_COLUMNS = "MATCH (a)-[:E]->(b) RETURN b.id AS src, a.id AS dst"
SWAPPED_COLUMNS = "MATCH (a)-[:E]->(b) RETURN b.id AS dst, a.id AS src"


class ReleasedClient:
    def __init__(self, channel):
        self.channel = channel

    def call(self, method, **fields):
        start = self.channel.unary_stream(
            f"/{SERVICE.full_name}/{method}",
            request_serializer=lambda request: request.SerializeToString(),
            response_deserializer=getattr(api, method + "Response").FromString,
        )
        return start(getattr(api, method + "Request")(**fields), timeout=300)

    def publish(self, src, dst):
        updates = [{"src": src, "type": "E", "dst": dst}]
        (response,) = self.call("Publish", batch={"updates": updates})
        return response.receipt.last_sequence

    def subscribe(self, until, **fields):
        """Yields a line for each event of a kind that the release knows."""
        wanted = {"name": "s", "pattern": PAIRS, **fields}
        for response in self.call("Subscribe", subscriptions=[wanted], until_sequence=until):
            for event in response.events:
                row = " ".join(value.string_value for value in event.row)
                if event.kind == api.EVENT_KIND_STARTED:
                    yield " ".join(event.started.columns)
                elif event.kind == api.EVENT_KIND_SYNCED:
                    yield f"synced {event.sequence}"
                elif event.kind == api.EVENT_KIND_ADDED:
                    yield f"+{event.sequence} {row}"
                elif event.kind == api.EVENT_KIND_REMOVED:
                    yield f"-{event.sequence} {row}"
                elif event.kind == api.EVENT_KIND_ERROR:
                    assert event.error.reason == api.ERROR_REASON_NOT_SUPPORTED
                    assert "other columns" in event.error.message
                    yield f"error {event.sequence}"


@pytest.fixture
def released(server):
    with grpc.insecure_channel(server.address) as channel:
        yield ReleasedClient(channel)


def test_a_released_client_publishes_queries_and_resumes(released):
    assert released.publish("a", "b") == 1
    (answer,) = released.call("Query", pattern=PAIRS)
    assert list(answer.columns) == ["src", "dst"]
    assert [[value.string_value for value in row.values] for row in answer.rows] == [["a", "b"]]

    assert list(released.subscribe(1, durable=True)) == ["src dst", "+1 a b", "synced 1"]
    released.publish("b", "c")
    released.publish("c", "d")
    resumed = released.subscribe(3, durable=True, after_sequence=1)
    assert list(resumed) == ["src dst", "synced 1", "+2 b c", "+3 c d"]
    list(released.call("Acknowledge", acknowledgements=[{"name": "s", "sequence": 2}]))
    assert list(released.subscribe(3, durable=True)) == ["src dst", "synced 2", "+3 c d"]


@pytest.mark.parametrize("durable", [False, True])
def test_a_released_client_follows_a_replacement_until_the_columns_change(released, cli, durable):
    released.publish("a", "b")
    events = released.subscribe(5, durable=durable)
    assert [next(events) for _ in range(3)] == ["src dst", "+1 a b", "synced 1"]
    cli("replace", "s", SAME_COLUMNS)
    released.publish("c", "d")
    cli("replace", "s", SWAPPED_COLUMNS)
    assert released.publish("e", "f") == 5
    assert list(events) == ["-2 a b", "+2 b a", "+3 d c", "error 4"]


def test_a_backlog_ends_at_other_columns_only_for_a_released_client(released, cli):
    list(released.subscribe(0, durable=True))
    released.publish("a", "b")
    cli("replace", "s", SWAPPED_COLUMNS)
    released.publish("c", "d")

    def resume(after, until):
        return list(released.subscribe(until, durable=True, after_sequence=after))

    assert resume(0, 1) == ["src dst", "synced 0", "+1 a b"]
    assert resume(0, 3) == ["src dst", "synced 0", "+1 a b", "error 2"]
    assert resume(1, 3) == ["src dst", "synced 1", "error 2"]
    assert resume(2, 3) == ["dst src", "synced 2", "+3 d c"]
    events = cli.json("subscribe", PAIRS, "--durable", "--name=s", "--after=0", "--until=3")
    assert events[-1]["row"] == {"dst": "d", "src": "c"}


class ReleasedServer(grpc.GenericRpcHandler):
    """Takes updates as the first release does: it refuses a batch with an unknown operation."""

    def __init__(self):
        self.applied = []

    def service(self, handler_call_details):
        name = handler_call_details.method.rpartition("/")[2]
        return grpc.stream_stream_rpc_method_handler(
            self._status if name == "GetStatus" else self._publish,
            request_deserializer=getattr(api, name + "Request").FromString,
            response_serializer=lambda response: response.SerializeToString(),
        )

    def _status(self, requests, context):
        yield api.GetStatusResponse()

    def _publish(self, requests, context):
        for request in requests:
            for index, update in enumerate(request.batch.updates):
                if update.operation > api.OPERATION_DELETE:
                    message = f"operation {update.operation} is unknown"
                    error = api.Error(
                        reason=api.ERROR_REASON_INVALID_UPDATE, message=message, index=index
                    )
                    context.set_trailing_metadata(
                        [("graphsub-error-bin", error.SerializeToString())]
                    )
                    context.abort(grpc.StatusCode.INVALID_ARGUMENT, message)
            self.applied += request.batch.updates
            yield api.PublishResponse(receipt={"last_sequence": len(self.applied)})


@pytest.mark.parametrize(
    "first",
    [{"src": "a", "type": "E", "dst": "b"}, {"op": "delete", "vertex": "a"}, {"tick": 1}],
)
def test_a_released_server_gets_no_part_of_a_transaction(cli, first):
    old = ReleasedServer()
    server = grpc.server(concurrent.futures.ThreadPoolExecutor(4), [old])
    address = f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
    server.start()
    transaction = {"transaction": [first, {"vertex": "v"}]}
    try:
        with graphsub.Client(address, connect_timeout=60) as client:
            with pytest.raises(graphsub.GraphsubError, match="too old for transactions"):
                client.publish([transaction])
            line = json.dumps(transaction)
            refused = cli("publish", "-", "--server", address, input=line, status=1)
            assert "too old for transactions" in refused.stderr
            assert old.applied == []
            assert client.publish([first]).last_sequence == 1
    finally:
        server.stop(None).wait()
