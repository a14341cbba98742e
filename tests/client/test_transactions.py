"""Transactions, the newer kinds of value, and exporting, in Python and with the command."""

import json
import math
from datetime import UTC, date, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import graphsub
import pytest
from graphsub import DeleteEdge, Period, PutEdge, PutVertex, Tick, Transaction, ZonedTime

TEAMLESS = "MATCH (m:Member) WHERE NOT EXISTS { (m)-[:IN]->() } RETURN m.id AS m"
TOO_LATE = Tick("9999-01-01")
VALUES = {
    "at": datetime(2026, 1, 5, 10, 0, 0, 1, UTC),
    "day": date(1969, 12, 31),
    "far": -math.inf,
    "home": {"city": "Oslo", "codes": [1, [2.0, None]], "none": {}},
    "oslo": ZonedTime(2026, 10, 25, 2, 30, fold=1, tzinfo=ZoneInfo("Europe/Oslo")),
    "term": Period(14, timedelta(hours=-36)),
    "tricky": {"$time": "only text"},
    "wait": timedelta(days=3, microseconds=-1),
    "west": ZonedTime(2026, 1, 5, tzinfo=timezone(timedelta(hours=-3.5))),
}


def move(old, new):
    return [DeleteEdge("ann", "IN", old), PutEdge("ann", "IN", new)]


def vertices(client):
    return sorted(row["v"] for row in client.query("MATCH (v)"))


def test_a_transaction_raises_no_false_alert(client):
    client.publish([PutVertex("ann", labels=["Member"]), PutEdge("ann", "IN", "a")])
    with client.subscribe(TEAMLESS, until=8) as events:
        client.publish([Transaction(move("a", "b")), Transaction([])])
        with client.new_publisher(batch_updates=1) as publisher:
            publisher.add({"transaction": move("b", "c")})
        assert publisher.summary.published == 2
        client.publish(move("c", "d"))
        assert [(e.kind, e.sequence) for e in events] == [
            ("synced", 2),
            ("added", 7),
            ("removed", 8),
        ]


@pytest.mark.parametrize("bad", [TOO_LATE, Transaction([]), {"transaction": []}, "text"])
def test_an_error_names_the_transaction(client, bad):
    with pytest.raises(graphsub.InvalidInputError) as raised:
        client.publish([Transaction(move("a", "b")), Transaction([PutVertex("v"), bad])])
    assert raised.value.index == 1
    assert client.get_status().sequence == 0


@pytest.mark.parametrize(("skip", "left"), [(True, "abe"), (False, "ab")])
def test_a_publisher_leaves_out_all_of_a_refused_transaction(client, skip, left):
    refused = []
    publisher = client.new_publisher(
        linger=60, on_refused=lambda tag, _: refused.append(tag) or skip
    )
    publisher.add(Transaction([PutVertex("a"), PutVertex("b")]))
    publisher.add(Transaction([PutVertex("c"), TOO_LATE, PutVertex("d")]), tag="second")
    publisher.add(PutVertex("e"))
    if skip:
        publisher.flush()
    else:
        with pytest.raises(graphsub.InvalidInputError):
            publisher.flush()
    assert (refused, vertices(client)) == (["second"], list(left))


def test_a_late_repeat_changes_nothing_and_is_counted(client, cli):
    client.publish([PutEdge("a", "T", "b", time=200, properties={"n": 1})])
    late = {"op": "put_if_newer", "src": "a", "type": "T", "dst": "b", "time": 100, "n": 2}
    assert client.publish([late]).late_edges == 1
    assert client.query("MATCH ()-[e]->() RETURN e.n AS n").rows == [{"n": 1}]
    ahead = PutEdge("a", "T", "c", time=datetime.now(UTC) + timedelta(hours=2))
    receipt = client.publish([ahead])
    assert (receipt.future_edges, len(receipt.warnings)) == (1, 1)
    (status,) = cli.json("status")
    assert (status["late_edges"], status["future_edges"]) == (1, 1)


def test_properties_and_parameters_keep_their_types(client, cli):
    client.publish([PutVertex("v", properties=VALUES)])
    (row,) = client.query("MATCH (v) RETURN v, $p AS p", {"p": VALUES})
    assert repr(row["v"].properties) == repr(row["p"]) == repr(VALUES)
    pattern = (
        "MATCH (v) RETURN v.day AS a, v.oslo AS b, v.term AS c, v.home.city AS d, $p.year AS e"
    )
    assert cli.json("query", pattern, "--param", 'p={"$date": "2024-02-29"}') == [
        {
            "a": "1969-12-31",
            "b": "2026-10-25T02:30:00+01:00[Europe/Oslo]",
            "c": "P1Y2MT-36H",
            "d": "Oslo",
            "e": 2024,
        }
    ]


@pytest.mark.parametrize("way", ["command", "library"])
def test_an_export_rebuilds_the_graph(client, cli, launch, way):
    client.publish(
        [
            PutVertex("own", labels=["A"], properties=VALUES | {"src": 1, "transaction": [2]}),
            PutEdge("own", "T", "x", id="1", time=5, dst_label="B", properties=VALUES),
            PutEdge("own", "T", "x", id="2", dst_label="C", properties={"op": "delete"}),
            PutVertex("bare"),
            Tick(9),
        ]
    )
    with graphsub.Client(launch().address, connect_timeout=60) as copy:
        if way == "command":
            done = cli("export")
            assert "at sequence 5" in done.stderr
            assert json.loads(done.stdout.splitlines()[-1]) == {"tick": "1970-01-01T00:00:09Z"}
            cli("publish", "-", "--server", copy.get_status().address, input=done.stdout)
        else:
            with copy.new_publisher() as publisher:
                assert client.export(publisher.add) == 5

        def contents(each):
            rows = each.query("MATCH (v) OPTIONAL MATCH (v)-[e]->() RETURN v, e")
            return sorted(map(repr, rows)), each.get_status().clock

        assert contents(copy) == contents(client)
        # A vertex that only edges had mentioned still goes with the last of them.
        copy.publish([graphsub.DeleteVertex("own")])
        assert vertices(copy) == ["bare"]
