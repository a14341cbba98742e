"""The connectors and a cluster against Kafka 4, which demands TLS and a password."""

import json
import subprocess

import pytest
from kafka_cluster import EDGES, Broker, eventually, links

PASSWORD = "Sesame-0pen"


@pytest.fixture
def kafka(tmp_path, pem, monkeypatch):
    monkeypatch.setenv("GRAPHSUB_KAFKA_VERSION", "4.0.0")
    folder = tmp_path / "kafka"
    folder.mkdir()
    (folder / "keys.pem").write_text(pem("loopback-key").read_text() + pem("loopback").read_text())
    login = f'username="u" password="{PASSWORD}" user_u="{PASSWORD}"'
    module = "org.apache.kafka.common.security.plain.PlainLoginModule"
    scram = "org.apache.kafka.common.security.scram.ScramLoginModule"
    (folder / "extra.properties").write_text(
        f"""
        listener.security.protocol.map=PLAINTEXT:SASL_SSL,CONTROLLER:PLAINTEXT
        inter.broker.listener.name=PLAINTEXT
        sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256
        listener.name.plaintext.scram-sha-256.sasl.jaas.config={scram} required;
        sasl.mechanism.inter.broker.protocol=PLAIN
        listener.name.plaintext.plain.sasl.jaas.config={module} required {login};
        ssl.keystore.type=PEM
        ssl.keystore.location={folder / "keys.pem"}
        ssl.truststore.type=PEM
        ssl.truststore.location={pem("ca")}
        """
    )
    settings = {
        "security.protocol": "SASL_SSL",
        "ssl.ca.location": str(pem("ca")),
        "sasl.mechanism": "PLAIN",
        "sasl.username": "u",
        "sasl.password": PASSWORD,
    }
    broker = Broker(folder, **settings)
    yield broker
    broker.script("kill")


def test_all_that_uses_kafka_logs_in_and_names_a_wrong_password(cli, cluster, kafka, tmp_path):
    file = tmp_path / "kafka.conf"
    settings = [f"{name}={value}" for name, value in kafka.settings.items()]
    file.write_text("\n".join(line for line in settings if not line.startswith("bootstrap")))
    server = cluster.start("--kafka-config", file)
    incoming, outgoing = kafka.topic(), kafka.topic()
    kafka.produce(incoming, map(json.dumps, links(1, 2)))
    flags = ["--brokers", kafka.address, "--kafka-config", file, "--server", server.address]
    source = ["kafka-source", "--topic", incoming, "--exit-at-end", *flags]
    sink = ["kafka-sink", EDGES, "--name=s", "--topic", outgoing, "--until=2", *flags]

    wrong = ["-X", "sasl.password=Not-the-0ne"]
    for command in (source, sink):
        message = cli(*command, *wrong, status=1).stderr
        assert "refused the login" in message and "Invalid username or password" in message
        assert "Not-the-0ne" not in message
    # With a librdkafka that is new enough, the login is refused only for the unknown user.
    message = cli(*source, "-X", "sasl.mechanism=SCRAM-SHA-256", status=1).stderr
    version = subprocess.check_output(["pkg-config", "--modversion", "rdkafka"], text=True)
    too_old = [int(part) for part in version.split(".")[:3]] < [2, 6, 1]
    assert "refused the login" in message and ("librdkafka 2.6.1" in message) == too_old
    refused = cluster.launch("--kafka-config", file, *wrong)
    eventually(lambda: "Invalid username or password" in refused.log)
    assert "Not-the-0ne" not in refused.log

    cli(*source)
    cli(*sink)
    assert [json.loads(record.value())["row"]["a"] for record in kafka.read(outgoing)] == ["1", "2"]
