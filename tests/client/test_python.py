import asyncio
import concurrent.futures
import itertools
import threading
from datetime import UTC, datetime, timedelta

import graphsub
import pytest
from graphsub import DeleteVertex, ErrorReason, PutEdge, PutVertex, Subscription, Tick, _api

EDGES = "MATCH (a)-[:T]->(b) RETURN a.id AS a"
PATIENT = {"connect_timeout": 60, "retry_timeout": 300}
TOO_LATE = Tick("9999-01-01")


def link(number):
    return PutEdge(f"a{number}", "T", "b")


def brief(events):
    return [(event.kind, event.sequence, *event.row.values()) for event in events]


def test_carries_every_kind_of_value(client):
    time = datetime(2026, 1, 5, 10, 0, 0, 500, UTC)
    receipt = client.publish(
        [
            PutVertex(7, labels=["B", "A"], properties={"l": [1, "x"], "none": [], "gone": 1}),
            {"vertex": 7, "gone": None, "properties": {"src": True}},
            {"src": 7, "type": "T", "dst": "b", "id": 0, "time": time.timestamp(), "f": 2.0},
            {"tick": "2026-01-06 00:00"},
        ]
    )
    assert (receipt.first_sequence, receipt.last_sequence) == (1, 4)
    given = [None, timedelta(hours=1), time, -(2**63)]
    (row,) = client.query("MATCH p = (a)-[e]->() RETURN a, e, p, $x AS x", {"x": given})
    assert row["a"] == graphsub.Vertex("7", ["A", "B"], {"l": [1, "x"], "none": [], "src": True})
    assert row["e"] == graphsub.Edge("7", "T", "b", "0", time, {"f": 2.0})
    assert row["p"].elements[:2] == (row["a"], row["e"])
    assert row["x"] == given
    assert client.get_status().clock == datetime(2026, 1, 6, tzinfo=UTC)


@pytest.mark.parametrize(
    "bad",
    [
        TOO_LATE,
        Tick(datetime(2026, 1, 1)),
        PutVertex("v", properties={"n": 2**63}),
        PutVertex("v", properties={"n": {1: 2}}),
        PutVertex("\ud800"),
        {"src": "a", "dst": "b"},
        {"vertex": "v", "op": "remove"},
        {"vertex": "v", "src": "a"},
        "text",
    ],
)
def test_an_invalid_update_refuses_its_batch(client, bad):
    with pytest.raises(graphsub.InvalidInputError) as raised:
        client.publish([link(1), bad])
    assert raised.value.index == 1
    assert client.get_status().sequence == 0


def test_a_time_that_python_lacks_comes_with_a_warning(client, server):
    server.publish({"tick": "0000-06-01"})
    with pytest.warns(RuntimeWarning, match="years 1 to 9999"):
        assert client.get_status().clock == datetime.min.replace(tzinfo=UTC)


def test_error_reasons_are_those_of_the_api():
    names = {name: value for name, value in vars(_api).items() if name.startswith("ERROR_REASON_")}
    assert names == {f"ERROR_REASON_{reason.name}": reason for reason in ErrorReason}


def test_subscribes(client):
    client.publish([link(1)])
    with client.subscribe(EDGES, name="s", until=2) as events:
        assert [info.name for info in client.list_subscriptions()] == ["s"]
        assert client.explain_subscription("s").columns == ["a"]
        client.publish([DeleteVertex("b"), link(2)])
        assert brief(events) == [("added", 1, "a1"), ("synced", 1), ("removed", 2, "a1")]
    with pytest.raises(graphsub.InvalidInputError, match="nobody") as raised:
        client.subscribe_all([Subscription(EDGES), Subscription("MATCH (a) RETURN nobody")])
    assert raised.value.index == 1


def test_progress_waiting_and_closing(client):
    events = client.subscribe(EDGES, progress_interval=0.01)
    client.publish([PutVertex("v")])
    assert ("progress", 1) in ((event.kind, event.sequence) for event in events)
    assert not events.wait(0.03)
    client.close()
    assert list(events) == []
    with pytest.raises(graphsub.CancelledError):
        client.get_status()


def test_acknowledges_only_whole_sequences(client):
    first = client.subscribe(EDGES, name="d", durable=True)
    client.publish([link(1), link(2), DeleteVertex("b")])
    assert [event.sequence for event in itertools.islice(first, 4)] == [0, 1, 2, 3]
    first.acknowledge()
    second = client.subscribe(EDGES, name="d", durable=True, until=3)
    assert [event.sequence for event in second] == [2, 3, 3]
    with pytest.raises(graphsub.GraphsubError) as raised:
        list(first)
    assert raised.value.reason == ErrorReason.TAKEN_OVER
    assert client.drop_subscription("d") == 1


def test_a_dropped_subscription_does_not_acknowledge_its_successor(client):
    client.publish([link(1)])
    old = client.subscribe("MATCH (a:Other)", name="d", durable=True)
    assert next(old).kind == "synced"
    client.drop_subscription("d")
    assert next(old).kind == "error"
    client.subscribe(EDGES, name="d", durable=True).close()
    old.acknowledge()
    again = client.subscribe(EDGES, name="d", durable=True, until=1)
    assert brief(again) == [("added", 1, "a1"), ("synced", 1)]


def test_tells_subscriptions_apart_and_acknowledges_any_sequence(client):
    durable = Subscription(EDGES, name="d", durable=True)
    client.subscribe_all([durable]).close()
    client.publish([link(1), link(2)])
    events = list(client.subscribe_all([Subscription("MATCH (v:None)"), durable], until=2))
    assert [event.index for event in events] == [event.subscription == "d" for event in events]
    assert {event.index: event.started for event in events if event.kind == "synced"} == {
        0: graphsub.Started(
            columns=["v"], warnings=["the graph has no label None so far"], attached=False
        ),
        1: graphsub.Started(columns=["a"], warnings=[], attached=True),
    }
    client.acknowledge("d", 1)
    assert client.list_subscriptions()[0].acknowledged_sequence == 1


def test_closing_a_stream_ends_an_acknowledgement_that_waits(client, server, caplog):
    events = client.subscribe(EDGES, name="d", durable=True, until=0)
    list(events)
    server.process.kill()
    server.process.wait()
    with concurrent.futures.ThreadPoolExecutor() as pool, client:
        acknowledged = pool.submit(events.acknowledge)
        while "trying again" not in caplog.text:
            assert not concurrent.futures.wait([acknowledged], 0.01).done
        events.close()
        assert isinstance(acknowledged.exception(300), graphsub.UnavailableError)


def test_a_query_can_hand_over_its_rows(client):
    client.publish([link(1), link(2)])
    rows = []
    result = client.query(EDGES, on_row=rows.append)
    assert (result.sequence, result.columns, result.rows) == (2, ["a"], [])
    assert sorted(row["a"] for row in rows) == ["a1", "a2"]


def test_a_transient_subscription_never_ends_silently(client, server):
    events = client.subscribe(EDGES)
    next(events)
    server.process.kill()
    server.process.wait()
    assert next(events).kind == "error"
    with pytest.raises(graphsub.UnavailableError):
        next(events)
    with pytest.raises(graphsub.UnavailableError, match="no answer from"):
        graphsub.Client()


def test_publisher_stops_exactly_before_a_refused_update(client):
    with (
        pytest.raises(graphsub.InvalidInputError),
        client.new_publisher(batch_updates=7) as publisher,
    ):
        for number in range(1, 200):
            publisher.add(TOO_LATE if number == 60 else link(number), tag=number)
    assert publisher.summary == graphsub.PublishSummary(
        published=59,
        first_sequence=1,
        last_sequence=59,
        last_tag=59,
        store_id=client.get_status().store_id,
    )
    assert client.get_status().sequence == 59


def test_publisher_skips_splits_and_outlives_being_forgotten(launch):
    server = launch("--max-batch-bytes", "2000", "--max-producers", "1")
    refused = []
    with graphsub.Client(server.address, **PATIENT) as client:
        publisher = client.new_publisher(on_refused=lambda tag, _: refused.append(tag) or True)
        for number in range(1001):
            publisher.add(link(number) if number % 500 else TOO_LATE, tag=number)
        publisher.add(PutVertex("v", properties={"large": "x" * 3000}), tag=1001)
        publisher.flush()
        client.publish([link(0)])
        publisher.add(link(1))
    assert refused == [0, 500, 1000, 1001]
    assert publisher.summary.last_sequence == 1000


def test_closing_the_client_raises_a_failure_that_nobody_has_heard_of(client):
    client.new_publisher().add(TOO_LATE)
    for thread in threading.enumerate():
        if thread.name == "graphsub-publisher":
            thread.join()
    with pytest.raises(graphsub.InvalidInputError):
        client.close()


def test_a_forgotten_publisher_does_not_repeat_what_is_in_doubt(launch, relay):
    relay.target = server = launch("--max-producers", "1")
    with graphsub.Client(relay.address, **PATIENT) as client:
        publisher = client.new_publisher(batch_updates=1)
        publisher.add(link(1))
        publisher.flush()
        with graphsub.Client(server.address, **PATIENT) as direct:
            applied = direct.subscribe(EDGES, until=2)
            relay.muted = True
            publisher.add(link(2))
            list(applied)
        server.publish({"vertex": "v"})
        relay.cut()
        with pytest.raises(graphsub.GraphsubError, match="forgotten"):
            publisher.flush()
        assert publisher.summary.in_doubt == 1
        assert client.get_status().sequence == 3


def test_each_event_comes_once_despite_cuts_and_crashes(launch, relay, tmp_path):
    relay.target = launch("--data-dir", tmp_path / "data")
    count = 3000
    with graphsub.Client(relay.address, **PATIENT) as client:
        events = client.subscribe(EDGES, name="d", durable=True, until=count)
        with client.new_publisher(batch_updates=10) as publisher:
            for number in range(1, count + 1):
                publisher.add(link(number))
                if number % 300 == 0:
                    relay.cut_after = 100
                if number == count // 2:
                    relay.target.process.kill()
                    relay.target.process.wait()
                    relay.target = launch("--data-dir", tmp_path / "data")
        assert brief(events) == [("synced", 0)] + [
            ("added", n + 1, f"a{n + 1}") for n in range(count)
        ]
        assert relay.cuts > 0 and client.get_status().sequence == count
        assert client.backup(tmp_path / "copy").sequence == count
    restored = launch("--data-dir", tmp_path / "copy")
    with graphsub.Client(restored.address, **PATIENT) as client:
        assert client.get_status().edges == count


def test_a_cut_within_a_snapshot_repeats_nothing(client, server, relay):
    names = sorted(f"{number}{'x' * 1000}" for number in range(5000))
    client.publish(PutEdge(name, "T", "b") for name in names)
    relay.target, relay.cut_after = server, 3_000_000
    with graphsub.Client(relay.address, **PATIENT) as reader:
        *rows, synced = reader.subscribe(EDGES, name="d", durable=True, until=0)
    assert sorted(event.row["a"] for event in rows) == names
    assert (synced.kind, relay.cuts) == ("synced", 1)


def test_a_named_producer_goes_on_from_its_mark_until_it_is_dropped(client):
    first = client.get_producer("p").next(b"one")
    assert [client.publish([link(1)], batch_id=first).duplicate for _ in range(2)] == [False, True]
    client.publish([link(2), link(3)], batch_id=first.next(b"two"))
    status = client.get_status()
    assert status.not_serving is None
    assert client.get_producer("p") == graphsub.ProducerMark(
        producer_id="p", number=2, cursor=b"two", last_sequence=3, store_id=status.store_id
    )
    client.drop_producer("p")
    assert client.get_producer("p").next(b"one") == first
    with pytest.raises(graphsub.GraphsubError) as raised:
        client.drop_producer("p")
    assert raised.value.reason == ErrorReason.NOT_FOUND


def test_tls_and_tokens(secured, pem):
    trust = {"ca_file": pem("ca"), "server_name": "graphsub.test"}
    mutual = graphsub.TlsOptions(**trust, cert_file=pem("client"), key_file=pem("client-key"))
    for tls in (None, graphsub.TlsOptions(**trust)):
        with pytest.raises(graphsub.UnavailableError):
            graphsub.Client(secured.address, token="w" * 32, tls=tls)
    for key, cause in [
        ("ca-key", "does not match"),
        ("ca", "no PEM private"),
        ("no", "cannot read"),
    ]:
        tls = graphsub.TlsOptions(cert_file=pem("client"), key_file=pem(key))
        with pytest.raises(graphsub.InvalidInputError, match=cause):
            graphsub.Client(secured.address, tls=tls)
    with pytest.raises(graphsub.AccessError):
        graphsub.Client(secured.address, token="wrong", tls=mutual, **PATIENT)
    with graphsub.Client(secured.address, token="w" * 32, tls=mutual, **PATIENT) as writer:
        assert writer.publish([link(1)]).last_sequence == 1
        with pytest.raises(graphsub.AccessError):
            writer.subscribe(EDGES)


def test_finds_each_shard_and_fails_over(shards):
    servers, fronts = shards
    wanted = [Subscription(EDGES, name=name, durable=True) for name in ("d", "spam")]
    with graphsub.Client([front.address for front in fronts], **PATIENT) as client:
        events = client.subscribe_all(wanted, until=1)
        assert brief(itertools.islice(events, 2)) == [("synced", 0)] * 2
        fronts[0].server.stop(None).wait()
        for server, name in zip(servers, ["d", "spam"], strict=True):
            server.publish({"src": "a", "type": "T", "dst": "b"})
            assert next(events).subscription == name
        events.acknowledge()
        assert [info.acknowledged_sequence for info in client.list_subscriptions()] == [1, 1]


def test_asyncio(server):
    async def main():
        async with graphsub.aio.Client(**PATIENT) as client:
            # More idle streams than asyncio has threads.
            streams = [await client.subscribe(EDGES, until=2000) for _ in range(40)]

            async def count(stream):
                return len([event async for event in stream])

            counts = asyncio.gather(*map(count, streams))
            async with client.subscribe(EDGES, name="d", durable=True) as events:
                assert (await anext(events)).kind == "synced"
                with pytest.raises(TimeoutError):
                    await asyncio.wait_for(anext(events), 0.01)
                async with client.new_publisher(batch_updates=10) as publisher:
                    for number in range(2000):
                        await publisher.add(link(number) if number < 5 else PutVertex(number))
                assert (await anext(events)).row == {"a": "a0"}
                await events.acknowledge()
            assert await counts == [6] * 40
            assert len(await client.query(EDGES)) == 5
            listed = await client.list_subscriptions()
            assert [info.acknowledged_sequence for info in listed if info.durable] == [1]

    asyncio.run(main())


def test_cancelling_a_task_ends_its_retries(relay):
    async def main():
        forever = {"wait_for_server": True, "retry_timeout": float("inf")}
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(graphsub.aio.Client(relay.address, **forever).get_status(), 0.1)

    asyncio.run(main())  # It returns only once its threads have.
