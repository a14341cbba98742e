"""The client of graphsub, a publish/subscribe server for graph patterns.

    with graphsub.Client("127.0.0.1:7420") as client:
        with client.subscribe("MATCH (a)-[:PAID]->(b)") as events:
            client.publish([graphsub.PutEdge("ann", "PAID", "bob")])
            for event in events:
                print(event.kind, event.row)

`graphsub.aio` has the same for asyncio.
"""

from graphsub import aio
from graphsub._blocking import Client, EventStream, Publisher
from graphsub._errors import (
    AccessError,
    CancelledError,
    ErrorReason,
    GraphsubError,
    InvalidInputError,
    UnavailableError,
)
from graphsub._options import TlsOptions
from graphsub._reports import (
    BackupInfo,
    BatchId,
    Explanation,
    GraphNames,
    ProducerMark,
    PublishSummary,
    QueryResult,
    Receipt,
    ServerStatus,
    SubscriptionInfo,
    TrieNode,
)
from graphsub._rules import Replacement, Rule, RuleChange
from graphsub._updates import (
    DeleteEdge,
    DeleteVertex,
    PutEdge,
    PutVertex,
    Tick,
    Transaction,
    Update,
)
from graphsub._values import Edge, Event, Path, Period, Started, Subscription, Vertex, ZonedTime
from graphsub._version import __version__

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
    "GraphNames",
    "GraphsubError",
    "InvalidInputError",
    "Path",
    "Period",
    "ProducerMark",
    "PublishSummary",
    "Publisher",
    "PutEdge",
    "PutVertex",
    "QueryResult",
    "Receipt",
    "Replacement",
    "Rule",
    "RuleChange",
    "ServerStatus",
    "Started",
    "Subscription",
    "SubscriptionInfo",
    "Tick",
    "TlsOptions",
    "Transaction",
    "TrieNode",
    "UnavailableError",
    "Update",
    "Vertex",
    "ZonedTime",
    "__version__",
    "aio",
]

# Tracebacks and pickles then hold the names that last, not those of the private modules.
for _error in (GraphsubError, *GraphsubError.__subclasses__()):
    _error.__module__ = __name__
