"""A cluster while Kafka, or one of its brokers, is away."""

import contextlib
import json

import graphsub
import grpc
import pytest
from confluent_kafka.admin import NewTopic
from graphsub import _api
from kafka_cluster import EDGES, SERVICE, Broker, batch, error_of, eventually, links


def test_while_kafka_is_away_requests_fail_as_retryable_and_health_shows_it(cluster, kafka, cli):
    first, second = cluster.start(), cluster.start()
    first.publish(links(1))
    assert second.sources() == ["1"]
    assert first.healthy()
    passing = cli.start("subscribe", EDGES, "--no-snapshot", "--until=2", "--server", first.address)
    assert json.loads(passing.stdout.readline())["event"] == "synced"
    wanted = _api.SubscribeRequest(subscriptions=[{"name": "s", "pattern": EDGES, "durable": True}])
    durable = first.channel.unary_stream(SERVICE + "Subscribe")(wanted.SerializeToString())
    next(durable)
    with contextlib.ExitStack() as restart:
        kafka.script("kill")
        restart.callback(kafka.restart)
        eventually(lambda: not first.healthy() and not second.healthy())
        for method, fields in [("Publish", {"batch": batch(2)}), ("GetProducer", {})]:
            with pytest.raises(grpc.RpcError) as failure:
                first.call(method, **fields)
            assert failure.value.code() == grpc.StatusCode.UNAVAILABLE
            assert error_of(failure).retryable
            assert "Kafka" in error_of(failure).message
        with pytest.raises(grpc.RpcError) as failure:  # So that its reader tries a replica.
            list(durable)
        assert error_of(failure).retryable
        assert first.status()["sequence"] == 1
        assert "Kafka" in first.status()["not_serving"]
        assert " no: " in cli("status", "--format=table", "--server", first.address).stdout
        with graphsub.Client(first.address, connect_timeout=60) as client:
            assert isinstance(client.get_status().not_serving, graphsub.UnavailableError)
        second.stop()
        late = cluster.launch(folder=second.folder)
    eventually(first.healthy)
    assert first.status()["not_serving"] is None
    first.publish(links(3))
    assert late.ready().sources() == ["1", "3"]
    assert json.loads(passing.stdout.readline())["row"] == {"a": "3"}


def test_publishing_goes_on_when_the_partitions_leader_dies(cluster, cli, tmp_path):
    with contextlib.ExitStack() as cleanup:
        brokers = []
        for name in ("a", "b", "c"):
            folder = tmp_path / name
            folder.mkdir()
            if brokers:
                (folder / "controller").symlink_to(brokers[0].folder)
            brokers.append(Broker(folder))
            cleanup.callback(brokers[-1].script, "kill")
        cluster.kafka = controller = brokers[0]
        eventually(lambda: len(controller.admin.list_topics().brokers) == 3)
        created = cluster.start()
        assert "replication factor 3" in created.log
        assert f"warning: topic {cluster.topic}" not in created.log
        created.stop()

        # The first replica leads. A broker that joins has its port for an id.
        replicas = [int(broker.address.split(":")[1]) for broker in brokers[1:]] + [1]
        cluster.topic = "led-by-b"
        topic = NewTopic(cluster.topic, 1, replica_assignment=[replicas])
        controller.admin.create_topics([topic])[cluster.topic].result()
        first, second = cluster.start("--kafka-timeout=10s"), cluster.start("--kafka-timeout=10s")
        assert "min.insync.replicas=1" in first.log
        publisher = cli.start("publish", "-", "--retry-timeout=5m", "--server", first.address)
        for number in range(2000):
            print(json.dumps(links(number)[0]), file=publisher.stdin, flush=True)
            if number == 1000:
                eventually(lambda: second.status()["sequence"] > 0)
                brokers[1].script("kill")
        publisher.stdin.close()
        assert publisher.wait(300) == 0
        assert len(second.sources()) == second.status()["sequence"] == 2000
