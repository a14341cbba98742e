"""A real Kafka broker, and servers that share one of its topics."""

import itertools
import os
import subprocess
import time
import uuid
import zlib
from pathlib import Path

import grpc
from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic
from graphsub import _api

EDGES = "MATCH (a)-[:T]->(b) RETURN a.id AS a"
SERVICE = "/graphsub.v1.GraphsubService/"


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


class Broker:
    def __init__(self, folder, **settings):
        self.folder = folder
        self.address = self.script("start", os.getpid())
        self.settings = {"bootstrap.servers": self.address, **settings}
        self.admin = AdminClient(self.settings)

    def script(self, verb, *rest):
        command = [Path(__file__).parents[2] / "scripts/kafka", verb, self.folder, *map(str, rest)]
        return subprocess.check_output(command, text=True).strip()

    def restart(self):
        self.script("restart", os.getpid())

    def topic(self, partitions=1, **config):
        name = uuid.uuid4().hex
        self.admin.create_topics([NewTopic(name, partitions, config=config)])[name].result()
        self.await_partitions(name, partitions)
        return name

    def await_partitions(self, topic, count):
        while True:
            known = self.admin.list_topics().topics.get(topic)
            if known and len(known.partitions) == count:
                return

    def produce(self, topic, values, partitions=(0,)):
        producer = Producer({**self.settings, "enable.idempotence": True})
        for index, value in enumerate(values):
            producer.produce(topic, value, partition=partitions[index % len(partitions)])
        assert producer.flush(300) == 0

    def read(self, topic):
        consumer = Consumer({**self.settings, "group.id": "test", "enable.partition.eof": True})
        consumer.assign([TopicPartition(topic, 0, OFFSET_BEGINNING)])
        records = []
        while not (record := consumer.poll(300)).error():
            records.append(record)
        assert record.error().code() == KafkaError._PARTITION_EOF
        consumer.close()
        return records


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
