"""What a cluster demands of its topic, and of Kafka's settings."""

import grpc
import pytest
from graphsub import _api
from kafka_cluster import batch, error_of, eventually, links

MAGIC = b"\x89GSUBLOG"


def test_a_topic_that_was_replaced_is_not_followed(cluster):
    running, stopped = cluster.start("--kafka-timeout=5s"), cluster.start()
    stopped.stop()
    cluster.replace_topic()
    assert "does not exist" in cluster.launch(folder=stopped.folder).refusal()
    other = cluster.start()
    for number in range(5):
        other.call("Publish", batch=batch(number))
    assert "not the one applied" in cluster.launch(folder=stopped.folder).refusal()
    assert "not the topic that the server's data came from" in running.refusal()
    assert len(other.sources()) == 5


@pytest.mark.parametrize(
    ("partitions", "settings", "complaint"),
    [
        (2, {}, "2 partitions"),
        (1, {"cleanup.policy": "compact,delete"}, "cleanup.policy=delete"),
        (1, {"unclean.leader.election.enable": "true"}, "unclean.leader.election.enable=false"),
        (1, {"max.message.bytes": "2000"}, "max.message.bytes"),
    ],
)
def test_an_unsafe_topic_is_refused(cluster, kafka, partitions, settings, complaint):
    cluster.topic = kafka.topic(partitions, **settings)
    assert complaint in cluster.launch().refusal()
    assert kafka.read(cluster.topic) == []


def test_the_batch_limit_fits_the_topic(cluster, kafka):
    def of_size(size):
        value = {"name": "p", "value": {"string_value": "x" * (size // 20 - 32)}}
        return _api.Batch(updates=[{"vertex": "v", "properties": [value]}] * 20)

    for size in (16 << 20, 100_000):
        first, second = cluster.start(), cluster.start()
        limit = first.call("GetStatus").limits["max-batch-bytes"]
        assert size - 10_000 < limit <= size
        first.call("Publish", batch=of_size(limit))
        with pytest.raises(grpc.RpcError) as failure:
            first.call("Publish", batch=of_size(limit + 1000))
        assert error_of(failure).limit == "max-batch-bytes"
        assert second.status()["sequence"] == 20
        cluster.topic = kafka.topic(**{"max.message.bytes": "100000"})
    for warning in ("one replica", "deletes old records", "lowering --max-batch-bytes"):
        assert warning in first.log


def test_another_programs_topic_is_left_alone(cluster, kafka):
    cluster.topic = kafka.topic()
    kafka.produce(cluster.topic, ["theirs"])
    assert "another program's records" in cluster.launch().refusal()
    assert len(kafka.read(cluster.topic)) == 1


def test_foreign_records_are_skipped_and_damaged_ones_stop_the_server(cluster, kafka):
    server = cluster.start()
    kafka.produce(cluster.topic, ['{"src":"a"}', None, "graphsub"])
    server.publish(links(1))
    assert server.sources() == ["1"]
    assert server.log.count("no graphsub server wrote") == 3

    offset = len(kafka.read(cluster.topic))
    kafka.produce(cluster.topic, [MAGIC + b"\x01\xff\xff", MAGIC + b"\x02"])
    assert f"--kafka-skip {offset}" in server.refusal()
    assert "upgrade" in cluster.launch("--kafka-skip", offset, folder=server.folder).refusal()
    repaired = cluster.start("--kafka-skip", f"{offset},{offset + 1}", folder=server.folder)
    assert repaired.sources() == ["1"]


def test_settings_reach_librdkafka_and_secrets_no_log(cluster, tmp_path):
    secret = "Sesame-0pen"
    for setting in (f"security.protocol={secret}", f"no.such={secret}", secret, "acks=1"):
        assert secret not in cluster.launch("-X", setting).refusal(2)
    assert "needs --kafka" in cluster.launch("--shards=2", alone=True).refusal(2)

    # The broker has no SASL, so a server that really asks for it goes on waiting.
    file = tmp_path / "kafka.conf"
    file.write_text(
        "# A comment\nsecurity.protocol = sasl_plaintext\nsasl.mechanism=PLAIN\n"
        f"sasl.username=u\nsasl.password={secret}\n"
    )
    waiting = cluster.launch("--kafka-config", file, "-X", "debug=all", "--log-level=debug")
    eventually(lambda: "waiting for the Kafka topic" in waiting.log)
    waiting.stop()
    assert "SASL" in waiting.log
    assert secret not in waiting.log
    cluster.start("-X", "compression.codec=lz4").publish(links(1))
    assert cluster.start().sources() == ["1"]
