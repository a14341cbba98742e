"""The client of graphsub, a publish/subscribe server for graph patterns.

    with graphsub.Client("127.0.0.1:7420") as client:
        with client.subscribe("MATCH (a)-[:PAID]->(b)") as events:
            client.publish([graphsub.PutEdge("ann", "PAID", "bob")])
            for event in events:
                print(event.kind, event.row)

`graphsub.aio` has the same for asyncio.
"""

from graphsub._blocking import Client, EventStream, Publisher
from graphsub._errors import (
    AccessError,
    CancelledError,
    ErrorReason,
    GraphsubError,
    InvalidInputError,
    UnavailableError,
)
from graphsub._options import Options, Tls
from graphsub._reports import (
    BackupInfo,
    BatchId,
    Explanation,
    PublishSummary,
    QueryResult,
    Receipt,
    ServerStatus,
    SubscriptionInfo,
    TrieNode,
)
from graphsub._updates import DeleteEdge, DeleteVertex, PutEdge, PutVertex, Tick, Update
from graphsub._values import Edge, Event, Path, Subscription, Vertex

__all__ = [
    "AccessError",
    "BackupInfo",
    "BatchId",
    "CancelledError",
    "Client",
    "DeleteEdge",
    "DeleteVertex",
    "Edge",
    "ErrorReason",
    "Event",
    "EventStream",
    "Explanation",
    "GraphsubError",
    "InvalidInputError",
    "Options",
    "Path",
    "PublishSummary",
    "Publisher",
    "PutEdge",
    "PutVertex",
    "QueryResult",
    "Receipt",
    "ServerStatus",
    "Subscription",
    "SubscriptionInfo",
    "Tick",
    "Tls",
    "TrieNode",
    "UnavailableError",
    "Update",
    "Vertex",
]
