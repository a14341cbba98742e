import base64
import hmac
import http.server
import json
import queue
import signal
import ssl
import threading

import pytest

EDGES = "MATCH (a)-[:T]->(b) RETURN a.id AS a"


class Receiver(http.server.ThreadingHTTPServer):
    """Answers with `answers` in turn, then with 204. None leaves a request unanswered."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/hook"
        self.tls = None
        self.answers = []
        self.requests = queue.Queue()

    def get_request(self):
        connection, address = super().get_request()
        if self.tls:
            connection = self.tls.wrap_socket(connection, server_side=True)
        return connection, address

    def take(self, count):
        return [self.requests.get(timeout=300) for _ in range(count)]


class Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        answer = self.server.answers.pop(0) if self.server.answers else 204
        self.server.requests.put((self.headers, body))
        if answer is not None:
            self.send_response(answer)
            self.send_header("Content-Length", "0")
            self.send_header("Location", self.server.url)
            self.end_headers()


@pytest.fixture
def receiver():
    with Receiver() as running:
        threading.Thread(target=running.serve_forever, args=[0.01]).start()
        yield running
        running.shutdown()


@pytest.fixture
def webhook(cli, server, receiver):
    """The command, with three changes waiting for it."""
    command = ["webhook", EDGES, "--name=hook", "--url", receiver.url]
    cli(*command, "--until=0")
    cli.publish({"src": name, "type": "T", "dst": "b"} for name in "xyz")
    return command


def sequences(requests):
    return [json.loads(body)["sequence"] for _, body in requests]


def test_signs_and_retries_under_one_key(cli, receiver, webhook, tmp_path):
    (tmp_path / "secret").write_text("whsec_" + base64.b64encode(b"\0key").decode() + "\n")
    receiver.answers = [200, 503, 429]
    cli(*webhook, "--until=3", "--secret-file", tmp_path / "secret", "-H", "X-Team: risk")
    requests = receiver.take(5)
    assert sequences(requests) == [1, 2, 2, 2, 3]
    assert len({headers["Idempotency-Key"] for headers, _ in requests}) == 3
    for headers, body in requests:
        signed = f"{headers['Webhook-Id']}.{headers['Webhook-Timestamp']}.".encode() + body
        digest = base64.b64encode(hmac.digest(b"\0key", signed, "sha256")).decode()
        assert (headers["Webhook-Signature"], headers["X-Team"]) == (f"v1,{digest}", "risk")
    assert cli.json("list")[0]["acknowledged_sequence"] == 3


@pytest.mark.parametrize("secret", ["a2V5", "whsec_a2V5"])
def test_warns_of_a_secret_that_libraries_would_read_otherwise(cli, webhook, monkeypatch, secret):
    monkeypatch.setenv("GRAPHSUB_WEBHOOK_SECRET", secret)
    message = cli(*webhook, "--until=3").stderr
    assert ("warning" in message) == (secret == "a2V5") and "a2V5" not in message


def test_gives_up_on_a_silent_receiver_as_told(cli, receiver, webhook):
    receiver.answers = [None] * 2
    message = cli(*webhook, "--timeout=100ms", "--attempts=2", status=1).stderr
    assert message.count("Timeout") == 2
    assert cli.json("list")[0]["acknowledged_sequence"] == 0


@pytest.mark.parametrize("answer", [302, 401, None])
def test_an_undelivered_event_comes_again_with_its_key(cli, receiver, webhook, answer):
    receiver.answers = [204, answer]
    connector = cli.start(*webhook, "--timeout=5m")
    headers, _ = receiver.take(2)[1]
    if answer is None:
        connector.kill()
    assert connector.wait() == (-signal.SIGKILL if answer is None else 1)
    cli(*webhook, "--until=3")
    requests = receiver.take(receiver.requests.qsize())
    assert sequences(requests) in ([1, 2, 3], [2, 3])
    assert requests[-2][0]["Idempotency-Key"] == headers["Idempotency-Key"]


def test_https_needs_a_certificate_that_is_trusted_for_the_urls_name(cli, receiver, webhook, pem):
    def post(certificate, *flags, status):
        receiver.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        receiver.tls.load_cert_chain(pem(certificate), pem(f"{certificate}-key"))
        command = [*webhook[:-1], receiver.url.replace("http:", "https:"), "--timeout=5m"]
        return cli(*command, "--until=3", "--attempts=1", *flags, status=status).stderr

    assert "certificate is not trusted" in post("loopback", status=1)
    assert "certificate is not trusted" in post("server", "--webhook-ca", pem("ca"), status=1)
    assert "cannot read" in post("loopback", "--webhook-ca", pem("missing"), status=2)
    assert receiver.requests.empty()
    post("loopback", "--webhook-ca", pem("ca"), status=0)
    assert sequences(receiver.take(3)) == [1, 2, 3]


def test_refuses_bad_options_before_subscribing(cli, server, receiver):
    for flags in (["--url=file:///x"], ["--url", receiver.url, "-H", "A: b\r\nC: d"]):
        cli("webhook", EDGES, "--name=hook", *flags, status=2)
    assert cli.json("list") == []
