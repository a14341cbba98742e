"""Servers that share a topic of a real Kafka broker, as their clients and operators see them."""

import contextlib
import itertools
import json
import subprocess
import time
import uuid
import zlib

import grpc
import pytest
from confluent_kafka import TopicPartition
from confluent_kafka.admin import NewTopic
from graphsub import _api

EDGES = "MATCH (a)-[:T]->(b) RETURN a.id AS a"
SERVICE = "/graphsub.v1.GraphsubService/"
MAGIC = b"\x89GSUBLOG"


def links(*numbers):
    return [{"src": number, "type": "T", "dst": "b"} for number in numbers]


def batch(*numbers, **fields):
    updates = [_api.Update(src=str(number), type="T", dst="b") for number in numbers]
    return _api.Batch(updates=updates, **fields)


def name_in(shard, count):
    names = (f"name-{number}" for number in itertools.count())
    return next(name for name in names if zlib.crc32(name.encode()) % count == shard)


def eventually(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def error_of(failure):
    return _api.Error.FromString(dict(failure.value.trailing_metadata())["graphsub-error-bin"])


class Server:
    def __init__(self, command, folder, cli):
        self.folder = folder
        self.cli = cli
        self._log = folder.with_name(uuid.uuid4().hex)
        with self._log.open("w") as log:
            self.process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True)

    def ready(self):
        line = self.process.stdout.readline()
        assert line.startswith("listening on "), self.log
        self.address = line.split()[-1]
        self.channel = grpc.insecure_channel(self.address)
        return self

    @property
    def log(self):
        return self._log.read_text()

    def refusal(self, status=1):
        assert self.process.wait(300) == status, self.log
        return self.log

    def stop(self):
        self.process.terminate()
        assert self.process.wait(300) == 0, self.log

    def kill(self):
        self.process.kill()
        self.process.wait()

    def call(self, method, **fields):
        request = getattr(_api, method + "Request")(**fields).SerializeToString()
        answer = self.channel.unary_unary(SERVICE + method)(request, timeout=300)
        return getattr(_api, method + "Response").FromString(answer)

    def healthy(self):
        return self.channel.unary_unary("/grpc.health.v1.Health/Check")(b"") == b"\x08\x01"

    def run(self, *arguments, **options):
        return self.cli.json(*arguments, "--server", self.address, **options)

    def publish(self, updates):
        self.cli.publish(updates, "--server", self.address)

    def status(self):
        return self.run("status")[0]

    def sources(self):
        return sorted(row["a"] for row in self.run("query", EDGES))

    def events(self, name, *flags):
        """What a durable subscription gives up to now, without acknowledging it."""
        until = self.status()["sequence"]
        flags = ("--durable", "--no-ack", "--name", name, "--until", until, *flags)
        events = self.run("subscribe", EDGES, *flags)
        return [(event["sequence"], event["row"]["a"]) for event in events if "row" in event]


class Cluster:
    def __init__(self, kafka, program, folder, cli):
        self.kafka = kafka
        self.topic = uuid.uuid4().hex
        self._program, self._folder, self._cli = program, folder, cli
        self.servers = []

    def launch(self, *flags, folder=None, alone=False):
        folder = folder or self._folder / uuid.uuid4().hex
        command = [self._program, "--listen=127.0.0.1:0", "--data-dir", folder]
        if not alone:
            command += ["--kafka", self.kafka.address, "--kafka-topic", self.topic]
            command += ["--kafka-timeout", "1m"]
        self.servers.append(Server([*command, *map(str, flags)], folder, self._cli))
        return self.servers[-1]

    def start(self, *flags, **options):
        return self.launch(*flags, **options).ready()

    def backup(self, server):
        folder = self._folder / uuid.uuid4().hex
        self._cli("backup", folder, "--server", server.address)
        return folder

    def trim(self):
        end = TopicPartition(self.topic, 0, len(self.kafka.read(self.topic)))
        for done in self.kafka.admin.delete_records([end]).values():
            done.result()

    def replace_topic(self):
        self.kafka.admin.delete_topics([self.topic])[self.topic].result()
        eventually(lambda: self.topic not in self.kafka.admin.list_topics().topics)


@pytest.fixture
def cluster(kafka, build_folder, tmp_path, cli):
    running = Cluster(kafka, build_folder / "bin/graphsub-server", tmp_path, cli)
    yield running
    for server in running.servers:
        server.kill()


def test_servers_that_start_at_once_agree_and_read_each_others_writes(cluster):
    servers = [server.ready() for server in [cluster.launch() for _ in range(3)]]
    assert len({server.status()["store_id"] for server in servers}) == 1
    for number in range(1, 61):
        writer, reader = servers[number % 3], servers[(number + 1) % 3]
        sent = batch(number, producer_id="p", number=number, cursor=b"%d" % number)
        assert writer.call("Publish", batch=sent).receipt.last_sequence == number
        assert reader.call("GetProducer", producer_id="p").cursor == b"%d" % number
    again = servers[1].call("Publish", batch=sent).receipt
    assert (again.duplicate, again.last_sequence) == (True, 60)
    assert [len(server.sources()) for server in servers] == [60] * 3
    for server in servers:
        server.stop()


def test_a_durable_subscriber_goes_on_at_a_replica_and_at_a_new_server(cluster, cli):
    first, second = cluster.start(), cluster.start()
    first.publish(links(1))
    both = f"{first.address},{second.address}"
    reader = cli.start("subscribe", EDGES, "--durable", "--name=s", "--until=4", "--server", both)
    assert [json.loads(reader.stdout.readline())["sequence"] for _ in range(2)] == [1, 1]
    second.publish(links(2))
    assert json.loads(reader.stdout.readline())["sequence"] == 2
    first.kill()
    second.publish(links(3, 4))
    assert [json.loads(line)["sequence"] for line in reader.stdout] == [3, 4]
    assert reader.wait() == 0

    second.publish(links(5))
    for server in (cluster.start(folder=first.folder), cluster.start()):
        assert server.events("s") == [(5, "5")]
        assert server.events("s", "--after=2") == [(3, "3"), (4, "4"), (5, "5")]
    second.run("drop", "s")
    assert server.run("list") == []


def test_each_shard_holds_only_its_own_names(cluster, cli, tmp_path):
    servers = [cluster.start("--shards=2", "--shard", shard) for shard in (0, 1)]
    both = ",".join(server.address for server in servers)
    patterns = tmp_path / "patterns.cypher"
    patterns.write_text("".join(f"// name: n{n}\n{EDGES};\n" for n in range(20)))
    servers[0].publish(links(1))
    events = cli.json("subscribe", "--file", patterns, "--durable", "--until=1", "--server", both)
    assert sum(event["event"] == "added" for event in events) == 20
    for shard, server in enumerate(servers):
        held = {entry.name for entry in server.call("ListSubscriptions").subscriptions}
        assert held == {f"n{n}" for n in range(20) if zlib.crc32(b"n%d" % n) % 2 == shard}

    other = name_in(1, 2)
    request = _api.SubscribeRequest(subscriptions=[{"name": other, "pattern": EDGES}])
    subscribe = servers[0].channel.unary_stream(SERVICE + "Subscribe")
    for attempt in (
        lambda: list(subscribe(request.SerializeToString())),
        lambda: servers[0].call("Acknowledge", acknowledgements=[{"name": other}]),
        lambda: servers[0].call("DropSubscription", name=other),
    ):
        with pytest.raises(grpc.RpcError) as failure:
            attempt()
        assert error_of(failure).reason == _api.ERROR_REASON_WRONG_SHARD

    # A name that the server makes up leads back to it.
    reader = cli.start("subscribe", EDGES, "--server", servers[1].address)
    cli("drop", json.loads(reader.stdout.readline())["subscription"], "--server", both)
    assert reader.wait() == 1


def test_batches_behind_a_refused_one_are_refused_everywhere(cluster):
    first, second = cluster.start(), cluster.start()
    batches = [batch(1), batch(2, store_id="another"), *(batch(n) for n in range(3, 200))]
    requests = (_api.PublishStreamRequest(batch=each).SerializeToString() for each in batches)
    answers = first.channel.stream_stream(SERVICE + "PublishStream")(requests)
    next(answers)
    with pytest.raises(grpc.RpcError) as failure:
        next(answers)
    assert error_of(failure).reason == _api.ERROR_REASON_WRONG_STORE
    assert first.sources() == second.sources() == cluster.start().sources() == ["1"]


def test_what_one_server_decides_binds_the_others(cluster):
    roomy, full = cluster.start(), cluster.start("--max-memory=1", "--max-future=1s")
    eventually(lambda: "over --max-memory" in full.log)
    with pytest.raises(grpc.RpcError) as failure:
        full.call("Publish", batch=batch(1))
    assert error_of(failure).limit == "max-memory"
    soon = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time.time() + 3600))
    roomy.publish([{**links(2)[0], "time": soon}])
    assert roomy.sources() == full.sources() == ["2"]

    cluster.start("--clock=wall", "--tick-interval=10ms")
    eventually(lambda: roomy.status()["sequence"] > 3)


def test_settings_that_change_results_are_the_clusters(cluster):
    def at(number, hour):
        return [{**links(number)[0], "time": f"2020-01-01T{hour:02}:00:00Z"}]

    first = cluster.start("--retain=10h")
    assert "with --retain 10h;" in cluster.launch().refusal()
    assert "with --shards 1;" in cluster.launch("--retain=10h", "--shards=2").refusal()
    kept = cluster.launch("--retain=10h", "--keep=subscribed", "--reconfigure")
    assert "--keep cannot change" in kept.refusal()

    first.run("subscribe", EDGES, "--durable", "--name=s", "--no-ack", "--until=0")
    first.publish(at(1, 0) + at(2, 5))
    second = cluster.start("--retain=1h", "--reconfigure")
    second.publish(at(3, 5))
    expected = [(1, "1"), (2, "2"), (3, "1"), (3, "3")]
    assert first.events("s") == second.events("s") == expected
    assert cluster.start("--retain=1h").events("s") == expected
    first.stop()
    assert "with --retain 1h;" in cluster.launch("--retain=10h", folder=first.folder).refusal()


def test_replicas_keep_the_same_edges_under_keep_subscribed(cluster, cli):
    first, second = cluster.start("--keep=subscribed"), cluster.start("--keep=subscribed")
    refused = cli("subscribe", EDGES, "--server", first.address, status=1)
    assert "only durable" in refused.stderr
    first.publish(links(1))
    assert first.events("s") == []
    first.publish(links(2))
    assert first.sources() == second.sources() == ["2"]


def test_a_position_that_has_left_the_topic_needs_a_backup(cluster):
    running, stopped = cluster.start(), cluster.start()
    assert running.events("s") == []
    stopped.stop()
    running.publish(links(1))
    backup = cluster.backup(running)
    cluster.trim()
    for folder in (stopped.folder, None):
        assert "graphsub backup" in cluster.launch(folder=folder).refusal()

    running.publish(links(2))
    restored = cluster.start(folder=backup)
    assert restored.status()["store_id"] == running.status()["store_id"]
    assert restored.events("s") == [(1, "1"), (2, "2")]


def test_shards_split_from_backups_and_merge_by_replay(cluster):
    whole = cluster.start()
    names = [name_in(shard, 2) for shard in (0, 1)]
    for name in names:
        assert whole.events(name) == []
    whole.publish(links(1))
    backups = [cluster.backup(whole) for _ in names]
    assert "--reconfigure" in cluster.launch("--shards=2", folder=backups[0]).refusal()
    halves = [
        cluster.start("--shards=2", "--shard", shard, "--reconfigure", folder=backups[shard])
        for shard in (0, 1)
    ]
    whole.publish(links(2))
    halves[0].stop()
    lacking = cluster.launch("--shards=2", "--shard=1", "--reconfigure", folder=backups[0])
    assert "lacks subscriptions" in lacking.refusal()
    halves[0] = cluster.start("--shards=2", folder=backups[0])
    merged = cluster.start("--reconfigure")
    for half, name in zip(halves, names, strict=True):
        assert half.status()["subscriptions"] == 1
        assert half.events(name) == merged.events(name) == [(1, "1"), (2, "2")]


def test_a_single_server_becomes_a_cluster_and_back(cluster):
    alone = cluster.start(alone=True)
    assert alone.events("s") == []
    alone.publish(links(1))
    old_id = alone.status()["store_id"]
    alone.stop()
    assert "single server's" in cluster.launch(folder=alone.folder).refusal()
    founder = cluster.start("--reconfigure", folder=alone.folder)
    assert "start from a backup" in cluster.launch().refusal()
    replica = cluster.start(folder=cluster.backup(founder))
    founder.publish(links(2))
    assert replica.events("s", "--after=1", "--store-id", old_id) == [(2, "2")]

    replica.stop()
    assert "belongs to a cluster" in cluster.launch(folder=replica.folder, alone=True).refusal()
    left = cluster.start("--reconfigure", folder=replica.folder, alone=True)
    assert left.events("s") == [(1, "1"), (2, "2")]
    assert left.status()["store_id"] != founder.status()["store_id"]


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
        second.stop()
        late = cluster.launch(folder=second.folder)
    eventually(first.healthy)
    first.publish(links(3))
    assert late.ready().sources() == ["1", "3"]
    assert json.loads(passing.stdout.readline())["row"] == {"a": "3"}


def test_publishing_goes_on_when_the_partitions_leader_dies(cluster, kafka, cli, tmp_path):
    with contextlib.ExitStack() as cleanup:
        brokers = []
        for name in ("a", "b", "c"):
            folder = tmp_path / name
            folder.mkdir()
            if brokers:
                (folder / "controller").symlink_to(brokers[0].folder)
            brokers.append(type(kafka)(folder))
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
        publisher = cli.start("publish", "-", "--retry-for=5m", "--server", first.address)
        for number in range(2000):
            print(json.dumps(links(number)[0]), file=publisher.stdin, flush=True)
            if number == 1000:
                eventually(lambda: second.status()["sequence"] > 0)
                brokers[1].script("kill")
        publisher.stdin.close()
        assert publisher.wait(300) == 0
        assert len(second.sources()) == second.status()["sequence"] == 2000
