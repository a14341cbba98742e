"""The Kafka connectors, against a real broker."""

import json
import os
import random
import signal

import graphsub
from confluent_kafka import Consumer, Producer, TopicPartition
from confluent_kafka.admin import NewPartitions, NewTopic

EDGES = "MATCH (a)-[:T]->(b) RETURN a.id AS a"
PATIENT = {"connect_timeout": 60, "retry_timeout": 300}


def links(numbers):
    return [json.dumps({"src": number, "type": "T", "dst": "b"}) for number in numbers]


def source(kafka, topic, *flags):
    return ["kafka-source", "--brokers", kafka.address, "--topic", topic, *flags]


def await_sequence(client, sequence):
    list(client.subscribe("MATCH (:Nothing)", name="wait", durable=True, until=sequence))


def test_source_applies_each_record_once_despite_crashes(cli, kafka, launch, relay, tmp_path):
    topic, chance, rounds, size = kafka.topic(5), random.Random(1), 8, 10_000
    relay.target = launch("--data-dir", tmp_path / "data")
    command = source(kafka, topic, "--server", relay.address, "--wait")
    with graphsub.Client(relay.address, **PATIENT) as client:
        for done in range(0, rounds * size, size):
            kafka.produce(topic, links(range(done, done + size)), range(5))
            # At times two of one name, as when a supervisor takes a connector for dead.
            connectors = [cli.start(*command) for _ in range(chance.randint(1, 2))]
            await_sequence(client, done + 1)
            if chance.random() < 0.5:
                relay.target.process.kill()
                relay.target.process.wait()
                relay.target = launch("--data-dir", tmp_path / "data")
                await_sequence(client, done + size // 2)
            for connector in connectors:
                assert connector.poll() is None, connector.stderr.read()
                connector.kill()
        cli(*command, "--exit-at-end")
        status = client.get_status()
    assert (status.sequence, status.edges) == (rounds * size, rounds * size)


def test_bad_records_neither_block_nor_vanish(cli, kafka, server):
    topic, dead = kafka.topic(), kafka.topic(**{"max.message.bytes": "2000"})
    bad = [b"\xff{", b'{"tick":"9999-01-01"}', b'{"src":"a"}', b"", b"x" * 5000]
    kafka.produce(topic, [*links(range(10)), *bad, *links(range(10, 20))])
    message = cli(*source(kafka, topic, "--exit-at-end", "--dead-letter", dead)).stderr
    assert "published 20 updates, left out 5 bad records" in message
    letters = {dict(r.headers())["graphsub-origin"].decode(): r for r in kafka.read(dead)}
    origins = [f"{topic}/0@{offset}" for offset in range(10, 15)]
    assert [letters[origin].value() for origin in origins] == [*bad[:4], b""]
    assert dict(letters[origins[4]].headers())["graphsub-omitted-bytes"] == b"5000"
    assert all(origin in message for origin in origins)
    assert "left out 0" in cli(*source(kafka, topic, "--exit-at-end")).stderr
    assert cli.json("status")[0]["sequence"] == 20


def test_source_skips_aborted_and_earlier_records_and_finds_new_partitions(cli, kafka, server):
    topic = kafka.topic()
    kafka.produce(topic, links(["old"]))
    cli(*source(kafka, topic, "--from-end", "--exit-at-end"))
    producer = Producer({**kafka.settings, "transactional.id": topic})
    producer.init_transactions()
    for name, end in [("no", producer.abort_transaction), ("yes", producer.commit_transaction)]:
        producer.begin_transaction()
        producer.produce(topic, links([name])[0])
        producer.flush()
        end()
    connector = cli.start(*source(kafka, topic, "--from-end"))
    with graphsub.Client(**PATIENT) as client:
        await_sequence(client, 1)
        kafka.admin.create_partitions([NewPartitions(topic, 2)])[topic].result()
        kafka.await_partitions(topic, 2)
        kafka.produce(topic, links(["new"]), [1])
        await_sequence(client, 2)
        assert sorted(row["a"] for row in client.query(EDGES)) == ["new", "yes"]
    observer = Consumer({**kafka.settings, "group.id": f"graphsub-{topic}"})
    while observer.committed([TopicPartition(topic, 1)], 300)[0].offset != 1:
        assert connector.poll() is None
    observer.close()
    connector.terminate()
    assert connector.wait() == 0


def test_source_stops_if_its_next_record_is_gone(cli, kafka, server):
    topic = kafka.topic()
    command = source(kafka, topic, "--exit-at-end")
    kafka.produce(topic, links([1]))
    cli(*command)
    kafka.produce(topic, links([2, 3]))
    expire(kafka, topic, 0, 2)
    assert "no longer in the topic" in cli(*command, status=1).stderr
    cli(*command, "-X", "auto.offset.reset=earliest")
    assert sorted(row["a"] for row in cli.json("query", EDGES)) == ["1", "3"]


def expire(kafka, topic, partition, offset):
    for deletion in kafka.admin.delete_records([TopicPartition(topic, partition, offset)]).values():
        deletion.result()


def test_source_misses_what_has_expired_from_a_partition_that_was_empty_or_new(cli, kafka, server):
    for partitions in (2, 1):
        topic = kafka.topic(partitions)
        command = source(kafka, topic, "--exit-at-end")
        cli(*command)
        if partitions == 1:
            kafka.admin.create_partitions([NewPartitions(topic, 2)])[topic].result()
            kafka.await_partitions(topic, 2)
        kafka.produce(topic, links([1, 2]), [1])
        expire(kafka, topic, 1, 1)
        assert "no longer in the topic" in cli(*command, status=1).stderr


def test_source_does_not_miss_an_expired_commit_marker(cli, kafka, server):
    topic = kafka.topic()
    producer = Producer({**kafka.settings, "transactional.id": topic})
    producer.init_transactions()
    producer.begin_transaction()
    producer.produce(topic, links([1])[0])
    producer.commit_transaction()
    kafka.read(topic)
    command = source(kafka, topic, "--exit-at-end")
    while not cli.json("status")[0]["sequence"]:
        cli(*command)
    expire(kafka, topic, 0, 2)
    kafka.produce(topic, links([2]))
    assert "published 1 update" in cli(*command).stderr


def test_source_notices_a_topic_that_was_created_again(cli, kafka, server):
    topic = kafka.topic()
    command = source(kafka, topic, "--exit-at-end")
    kafka.produce(topic, links([1, 2]))
    cli(*command)
    kafka.admin.delete_topics([topic])[topic].result()
    kafka.admin.create_topics([NewTopic(topic, 1)])[topic].result()
    kafka.await_partitions(topic, 1)
    kafka.produce(topic, links([3, 4, 5]))
    assert "deleted and created again" in cli(*command, status=1).stderr
    assert cli.json("status")[0]["sequence"] == 2


def test_source_goes_on_from_the_offsets_of_the_first_release(cli, kafka, client):
    topic = kafka.topic(2)
    kafka.produce(topic, links([1, 2, 3, 4]), [0, 1])
    expire(kafka, topic, 1, 1)
    cursor = f"kafka-offsets-1 {kafka.admin.list_topics().cluster_id}\n{topic} 0:1"
    client.publish([], batch_id=client.get_producer(f"kafka-source:{topic}").next(cursor.encode()))
    cli(*source(kafka, topic, "--exit-at-end"))
    assert sorted(row["a"] for row in client.query(EDGES)) == ["3", "4"]


def test_source_maps_a_debezium_feed_by_the_flags_of_publish(cli, kafka, server):
    def change(op, before, after):
        return b"\0\0\0\0\7" + json.dumps({"op": op, "before": before, "after": after}).encode()

    topic = kafka.topic()
    first, moved, other = ({"p": {"id": id}, "q": "b"} for id in (1, 2, 3))
    changes = [change("c", None, first), change("u", first, moved), change("r", None, other)]
    kafka.produce(topic, [*changes, change("d", other, None), None, b"\0\0\0\0\7\2a"])
    command = source(kafka, topic, "--type=T", "--src-column=p.id", "--dst-column=q")
    shown = cli.json(*command, "--dry-run", "--rows=2")
    assert [len(line.get("transaction", [line])) for line in shown] == [1, 2]
    message = cli(*command, "--exit-at-end").stderr
    assert "published 5 updates, left out 1 bad record" in message and "Avro" in message
    assert cli.json("query", EDGES) == [{"a": "2"}]


def test_a_tombstone_deletes_what_its_key_names(cli, kafka, server):
    topic, producer = kafka.topic(), Producer(kafka.settings)
    for key, value in [(1, '{"id":1}'), (2, '{"id":2}'), (1, None)]:
        producer.produce(topic, value, json.dumps({"id": key}))
    assert producer.flush(300) == 0
    cli(*source(kafka, topic, "--exit-at-end", "--vertex-column=id"))
    assert cli.json("query", "MATCH (v)") == [{"v": "2"}]


def test_a_run_of_records_is_one_transaction_or_none(cli, kafka, server):
    topic, dead = kafka.topic(), kafka.topic()
    runs = [1] * 5000 + [2, 2, 3, 3]
    records = [{"src": n, "type": "T", "dst": "b", "tx": tx} for n, tx in enumerate(runs)]
    records[5001]["time"] = "9999-01-01"
    kafka.produce(topic, map(json.dumps, records))
    count = ["subscribe", "MATCH ()-[e]->() RETURN count(*) AS n", "--durable", "--name=count"]
    cli(*count, "--until=0")
    cli(*source(kafka, topic, "--exit-at-end", "--transaction-column=tx", "--dead-letter", dead))
    events = cli.json(*count, "--after=0", "--until=5002")
    assert [event["row"]["n"] for event in events if event["event"] == "added"] == [5000, 5002]
    assert [json.loads(record.value()) for record in kafka.read(dead)] == records[5000:5002]


def test_sink_keeps_its_batches_within_the_topics_limit(cli, kafka, server):
    topic = kafka.topic(**{"max.message.bytes": "2000"})
    cli("publish", "-", input="\n".join(links(range(500))))
    cli(
        "kafka-sink", EDGES, "--name=s", "--brokers", kafka.address, "--topic", topic, "--until=500"
    )
    assert len(kafka.read(topic)) == 500


def test_a_record_larger_than_any_batch_does_not_block_the_source(cli, kafka, launch):
    topic, server = kafka.topic(), launch("--max-batch-bytes", "2000")
    kafka.produce(topic, links([1, "x" * 3000, 2]))
    message = cli(*source(kafka, topic, "--exit-at-end", "--server", server.address)).stderr
    assert "published 2 updates, left out 1 bad record" in message


def test_a_source_starts_over_once_its_place_is_dropped(cli, kafka, client):
    topic = kafka.topic()
    kafka.produce(topic, links([1, 2]))
    running = cli.start(*source(kafka, topic))
    await_sequence(client, 2)
    assert cli.json("producer", f"kafka-source:{topic}")[0]["cursor"].endswith(f"\n{topic} 0:2")
    cli("drop-producer", f"kafka-source:{topic}")
    kafka.produce(topic, links([3]))
    assert running.wait() == 1 and "has been dropped" in running.stderr.read()
    assert "published 3 updates" in cli(*source(kafka, topic, "--exit-at-end")).stderr


def test_settings_reach_librdkafka(cli, kafka, server, tmp_path):
    (tmp_path / "kafka.conf").write_text("# Mine.\nsecurity.protocol = pigeon\n")
    config = ["--kafka-config", tmp_path / "kafka.conf"]
    assert "pigeon" in cli(*source(kafka, "t", *config), status=2).stderr
    assert "missing" in cli(*source(kafka, "missing"), status=1).stderr
    sink = ["kafka-sink", EDGES, "--name=s", "--brokers", kafka.address, "--topic=t"]
    for unsafe in ("acks=1", "enable.idempotence=false"):
        assert unsafe.split("=")[0] in cli(*sink, "-X", unsafe, status=2).stderr


def test_sink_does_not_acknowledge_what_kafka_refuses(cli, kafka, server):
    topic = kafka.topic(**{"max.message.bytes": "1000"})
    cli.publish([{"src": "x" * 2000, "type": "T", "dst": "b"}])
    sink = ["kafka-sink", EDGES, "--name=s", "--brokers", kafka.address, "--topic", topic]
    assert "too large" in cli(*sink, "--until=1", status=1).stderr
    assert cli.json("list")[0]["acknowledged_sequence"] is None


def test_nothing_is_lost_while_kafka_is_away(cli, kafka, server):
    topic, incoming = kafka.topic(), kafka.topic()
    cli.start(*source(kafka, incoming))
    kafka.produce(incoming, links(range(100)))
    sink = ["kafka-sink", EDGES, "--name=s", "--brokers", kafka.address, "--topic", topic]
    cli("subscribe", "MATCH (:Nothing)", "--until=100")
    cli(*sink, "--until=100")
    kafka.script("stop")
    cli("publish", "-", input="\n".join(links(range(100, 200))))

    interrupted = cli.start(*sink)
    next(line for line in interrupted.stderr if line.startswith("forwarding"))
    interrupted.send_signal(signal.SIGTERM)
    assert interrupted.wait() == 0
    assert cli.json("list")[0]["acknowledged_sequence"] == 100

    patient = cli.start(*sink, "--until=200")
    kafka.script("start", os.getpid())
    assert patient.wait() == 0
    records = kafka.read(topic)
    events = [json.loads(record.value()) for record in records]
    assert [event["sequence"] for event in events] == [100] * 100 + list(range(101, 201))
    assert {event["row"]["a"] for event in events} == set(map(str, range(200)))
    assert len({dict(record.headers())["idempotency-key"] for record in records}) == 200
    assert {record.key() for record in records} == {b"s"}

    kafka.produce(incoming, links(["later"]))
    added = cli.json("subscribe", "MATCH (a {id: 'later'})", "--until=201")
    assert [event["sequence"] for event in added if "row" in event] == [201]
