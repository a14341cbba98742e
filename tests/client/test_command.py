import json
import os
import pty
import re
import resource
import signal
import socket
import subprocess

import graphsub
import pytest

EDGES = "MATCH (a)-[:T]->(b) RETURN a.id AS a"


def links(numbers):
    return [{"src": f"a{number}", "type": "T", "dst": "b"} for number in numbers]


def next_event(process):
    return json.loads(process.stdout.readline())


def sequence(cli):
    return cli.json("status")[0]["sequence"]


@pytest.fixture
def nowhere():
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{bound.getsockname()[1]}"


def test_help_version_and_wrong_usage(cli, server):
    assert re.fullmatch(r"graphsub \d+\.\d+\.\d+\n", cli("--version").stdout)
    assert "Examples:" in cli("subscribe", "--help").stdout
    for wrong in (
        [],
        ["frobnicate"],
        ["subscribe"],
        ["subscribe", EDGES, "--until", "-1"],
        ["subscribe", EDGES, "--after", "1"],
        ["subscribe", EDGES, "--durable"],
        ["query", EDGES, "--param", "x"],
        ["status", "--format", "xml"],
        ["status", "--server", "http://127.0.0.1:1"],
        ["publish", "/no/such/file"],
    ):
        done = cli(*wrong, status=2)
        assert done.stderr and not done.stdout


def test_says_plainly_that_no_server_answers(cli, nowhere):
    for command in (["status"], ["publish", "-"], ["subscribe", EDGES, "--durable", "--name=d"]):
        message = cli(*command, "--server", nowhere, status=1).stderr
        assert message.startswith(f"graphsub: cannot connect: no answer from {nowhere} (")


def test_waits_for_a_server_if_asked(cli, launch, relay):
    waiting = cli.start("status", "--wait", "--server", relay.address)
    assert "trying again" in waiting.stderr.readline()
    relay.target = launch()
    assert next_event(waiting)["sequence"] == 0


def test_flags_beat_the_environment_which_beats_the_config_file(
    cli, launch, nowhere, tmp_path, monkeypatch
):
    address = launch().address
    config = tmp_path / "config/graphsub/client.conf"
    config.parent.mkdir(parents=True)
    config.write_text(f'# Mine.\nserver = "{address}"\nformat = table # Always.\n')
    assert cli("status").stdout.startswith("server ")
    monkeypatch.setenv("GRAPHSUB_SERVER", nowhere)
    cli("status", status=1)
    cli("--server", address, "status")
    config.write_text("sever = x\n")
    assert 'client.conf:1: "sever" is not a setting' in cli("status", status=2).stderr


@pytest.mark.parametrize("bad", ['{"src":"a"}', '{"tick":"9999-01-01"}'])
def test_accounts_for_a_bad_row(cli, server, tmp_path, bad):
    lines = [json.dumps(link) for link in links(range(10_000))]
    lines[6000] = bad
    file = tmp_path / "in.jsonl"
    file.write_text("\n".join(lines))

    message = cli("publish", file, "--atomic", status=2).stderr
    assert f"{file}:6001: " in message and "nothing was published" in message
    assert sequence(cli) == 0

    message = cli("publish", file, status=2).stderr
    assert f"{file}:6001: " in message
    assert f"6,000 updates (sequences 1 to 6000), up to and including {file}:6000;" in message
    assert sequence(cli) == 6000

    done = cli("publish", file, "--skip-invalid", "--format=jsonl")
    assert f"skipping {file}:6001: " in done.stderr and "6,000 met an existing edge" in done.stderr
    assert json.loads(done.stdout).items() >= {"published": 9999, "skipped": 1}.items()
    assert sequence(cli) == 15_999


def test_dry_run_needs_no_server(cli, nowhere):
    table = "from;to;amount\n007;b;1,5\n" + "a;b;2\n" * 20
    done = cli("publish", "-", "--dry-run", "--type=T", "--server", nowhere, input=table)
    rows = [json.loads(line) for line in done.stdout.splitlines()]
    assert rows[0] == {"src": "007", "type": "T", "dst": "b", "properties": {"amount": 1.5}}
    assert len(rows) == 10 and "amount (number)" in done.stderr


def test_sends_from_a_pipe_at_once_and_stops_on_interrupt(cli, server):
    subscriber = cli.start("subscribe", EDGES)
    assert next_event(subscriber)["event"] == "synced"
    publisher = cli.start("publish", "-")
    for line in ("src,type,dst\nann,T,b", "bob,T,b"):
        print(line, file=publisher.stdin, flush=True)
        assert next_event(subscriber)["row"] == {"a": line[-7:-4]}
    for process, status in ((publisher, 1), (subscriber, 0)):
        process.send_signal(signal.SIGINT)
        assert process.wait() == status
    assert "published 2 updates" in publisher.stderr.read()


def test_a_refusal_ends_a_publish_that_waits_for_input(cli, server):
    publisher = cli.start("publish", "-")
    print('{"tick":"9999-01-01"}', file=publisher.stdin, flush=True)
    assert publisher.wait() == 2


def test_a_closed_pipe_ends_an_idle_subscriber_quietly(cli, server):
    subscriber = cli.start("subscribe", EDGES)
    next_event(subscriber)
    subscriber.stdout.close()
    assert (subscriber.wait(), subscriber.stderr.read()) == (0, "")


def test_a_query_is_read_whole_while_its_output_is_blocked(cli, client):
    client.publish({"vertex": f"{number}{'x' * 1000}"} for number in range(10_000))
    reader = cli.start("query", "MATCH (a) RETURN a.id AS a, a.id AS b, a.id AS c")
    next_event(reader)
    while client.get_status().streams > 0:
        assert reader.poll() is None
    assert (sum(1 for _ in reader.stdout), reader.wait()) == (9_999, 0)

    reader = cli.start("query", "MATCH (a)")
    next_event(reader)
    reader.stdout.close()
    assert (reader.wait(), reader.stderr.read()) == (0, "")


@pytest.mark.parametrize(
    ("words", "stream", "cause"),
    [(["publish", "-"], 0, "is closed"), (["status"], 1, "cannot write")],
)
def test_a_closed_standard_stream_is_an_error(cli, server, words, stream, cause):
    command = ["sh", "-c", f'exec "$@" {stream}<&-', "sh", cli.program, *words]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode != 0 and cause in done.stderr


def test_a_full_disk_fails_and_acknowledges_nothing(cli, server):
    with open("/dev/full", "w") as full:
        subscriber = cli.start("subscribe", EDGES, "--durable", "--name=d", stdout=full)
    assert subscriber.wait() == 1 and "cannot write" in subscriber.stderr.read()
    assert cli.json("list")[0]["acknowledged_sequence"] is None


def test_a_terminal_gets_a_table_without_control_characters(cli, server):
    cli.publish([{"src": "\x1b[2J\x9b日本", "type": "T", "dst": "b"}])
    for command in (["subscribe", "--until=1"], ["query"]):
        ours, theirs = pty.openpty()
        assert cli.start(*command, "MATCH (a)-->(b)", stdout=theirs).wait() == 0
        lines = os.read(ours, 4096).decode().splitlines()
        assert lines[0].split()[-2:] == ["a", "b"]
        assert lines[1].endswith(r"\u001b[2J\u009b日本  b")
        assert len(lines[0]) == len(lines[1]) + 2  # Two characters are twice as wide.
        os.close(ours)
        os.close(theirs)


def test_parameters_are_json_or_else_text(cli, server):
    cli.publish([{"vertex": "v"}])
    values = ["-p", "a=5", "-p", "b=007", "-p", 'c="5"', "-p", "d=[1,2.5]", "-p", "e=x=y"]
    rows = cli.json("query", *values, "MATCH (v) RETURN [$a, $b, $c, $d, $e] AS all")
    assert rows == [{"all": [5, "007", "5", [1, 2.5], "x=y"]}]


def test_pattern_files(cli, server, tmp_path):
    file = tmp_path / "p.cypher"
    text = "// name: é\r\nMATCH (a) WHERE a.id = ';';\r\n\r\n// name: two\r\nMATCH (a)\r\n"
    file.write_text(text + "RETURN a.id;", encoding="utf-16", newline="")
    events = cli.json("subscribe", "--file", file, "--until=0")
    assert {event["subscription"] for event in events} == {"é", "two"}
    assert cli.json("explain", "-f", file, "--name=two", "--format=jsonl")[0]["columns"] == ["a.id"]
    file.write_text(text + "RETURN nobody;", newline="")
    assert f"{file}, line 6, column 8: " in cli("subscribe", "--file", file, status=2).stderr


def test_durable_subscriptions_go_on_where_they_stopped(cli, server):
    def read(*flags, **options):
        events = cli.json("subscribe", EDGES, "--durable", "--name=d", *flags, **options)
        return [event["sequence"] for event in events if event["event"] == "added"]

    assert read("--until=0") == []
    cli.publish(links(range(5)))
    assert read("--until=2") == [1, 2]
    (listed,) = cli.json("list", "--sort=lag")
    assert listed.items() >= {"name": "d", "events": 5, "lag": 3, "attached": False}.items()
    assert read("--until=4", "--no-ack") == [3, 4]
    assert read("--until=5") == [3, 4, 5]
    assert read("--until=5", "--after=1") == [2, 3, 4, 5]
    hint = cli("subscribe", EDGES, "--durable", "--name=d", "--until=5").stderr.split()[-2:]
    assert hint == ["--store-id", cli.json("status")[0]["store_id"]]
    assert read("--until=5", "--after=4", *hint) == [5]
    read("--after=1", "--store-id=other", status=1)
    cli("subscribe", "MATCH (a)", "--durable", "--name=d", status=2)
    cli("drop", "d")
    cli("drop", "d", status=1)


@pytest.mark.parametrize("end", ["drop", "kill", "terminate"])
def test_a_transient_subscription_never_ends_silently(cli, server, end):
    subscriber = cli.start("subscribe", EDGES, "--name=s")
    next_event(subscriber)
    if end == "drop":
        cli("drop", "s")
    else:
        getattr(server.process, end)()
        server.process.wait()
    assert next_event(subscriber)["event"] == "error"
    assert subscriber.wait() == 1


def test_a_cut_within_a_snapshot_or_sequence_repeats_nothing(cli, server, relay):
    count = 5000
    updates = [{**link, "src": link["src"] + "x" * 1000} for link in links(range(count))]
    cli.publish(updates)
    relay.target, relay.cut_after = server, 3_000_000
    flags = ["--durable", "--name=d", f"--until={count + 1}", "--server", relay.address]
    subscriber = cli.start("subscribe", EDGES, *flags)
    expected = sorted(update["src"] for update in updates)
    assert sorted(next_event(subscriber)["row"]["a"] for _ in updates) == expected
    assert next_event(subscriber)["event"] == "synced"
    relay.cut_after = 3_000_000
    cli.publish([{"op": "delete", "vertex": "b"}])
    assert sorted(json.loads(line)["row"]["a"] for line in subscriber.stdout) == expected
    assert (subscriber.wait(), relay.cuts) == (0, 2)


def test_shows_and_drops_a_producer(cli, client):
    client.publish([{"vertex": "v"}], batch_id=client.get_producer("p").next(b"\xff\n"))
    expected = {"number": 1, "last_sequence": 1, "cursor": None, "cursor_base64": "/wo="}
    assert cli.json("producer", "p")[0].items() >= expected.items()
    assert cli("producer", "p", "--format=table").stdout.endswith("  \\ufffd\\n\n")
    cli("drop-producer", "p")
    for command in ("producer", "drop-producer"):
        assert "no producer" in cli(command, "p", status=1).stderr


def test_status_shows_the_limits_in_their_units(cli, launch):
    server = launch(
        "--retain=90m", "--max-batch-bytes=2048", "--work-limit=0", "--max-producers=1000"
    )
    lines = cli("status", "--limits", "--format=table", "--server", server.address).stdout
    shown = {" ".join(line.split()) for line in lines.splitlines()}
    assert shown >= {"serving yes", "--retain 1h30m", "--max-batch-bytes 2.0 KiB"}
    assert shown >= {"--work-limit none", "--max-producers 1,000", "--stall-timeout 30s"}


def test_the_server_names_an_unknown_key_of_its_config_file(build_folder, tmp_path):
    (tmp_path / "server.toml").write_text("lisen = 1\n")
    command = [build_folder / "bin/graphsub-server", "--config", tmp_path / "server.toml"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode == 2 and 'server.toml: "lisen" is not an option' in done.stderr


def test_backup(cli, launch, server, tmp_path):
    cli("backup", tmp_path / "copy", status=1)  # It is in memory.
    assert not list(tmp_path.glob("copy*"))
    stored = launch("--data-dir", tmp_path / "data")
    cli.publish(links(range(3)), "--server", stored.address)
    cli("backup", tmp_path / "copy", "--server", stored.address)
    restored = launch("--data-dir", tmp_path / "copy")
    assert cli.json("status", "--server", restored.address)[0]["edges"] == 3


def test_tls_and_tokens(cli, secured, pem, tmp_path):
    plain = ["--server", secured.address]
    tls = [*plain, "--tls-ca", pem("ca"), "--tls-server-name=graphsub.test"]
    mutual = [*tls, "--tls-cert", pem("client"), "--tls-key", pem("client-key")]
    (tmp_path / "token").write_text("w" * 32 + "\n")
    token = ["--token-file", tmp_path / "token"]
    assert "--tls" in cli("status", *plain, *token, status=1).stderr
    assert "--tls-cert" in cli("status", *tls, *token, status=1).stderr
    cli("status", *mutual, *token, "--tls-server-name=other.test", status=1)
    for key, cause in [("ca-key", "does not match the certificate"), ("ca", "no PEM private key")]:
        assert cause in cli("status", *mutual, "--tls-key", pem(key), status=2).stderr
    assert "token" in cli("status", *mutual, "--token=wrong", status=1).stderr
    cli.publish(links([1]), *mutual, *token)
    cli("query", EDGES, *mutual, *token, status=1)
    assert cli.json("query", EDGES, *mutual, "--token", "r" * 32) == [{"a": "a1"}]


def test_finds_each_shard_and_fails_over(cli, shards, tmp_path):
    servers, fronts = shards
    file = tmp_path / "p.cypher"
    file.write_text(f"// name: spam\n{EDGES};\n// name: d\n{EDGES};")  # Shards 1 and 0.
    command = ["subscribe", "--file", file, "--durable", "--until=1", "--server"]
    assert "shard 1" in cli(*command, fronts[0].address, status=1).stderr
    everyone = ",".join(front.address for front in fronts)
    subscriber = cli.start(*command, everyone)
    assert [next_event(subscriber)["event"] for _ in range(2)] == ["synced"] * 2
    fronts[0].server.stop(None).wait()
    for server, name in zip(servers, ["d", "spam"], strict=True):
        cli.publish(links([1]), "--server", server.address)
        assert next_event(subscriber)["subscription"] == name
    assert subscriber.wait() == 0
    listed = cli.json("list", "--sort=name", "--server", everyone)
    assert [(s["name"], s["acknowledged_sequence"]) for s in listed] == [("d", 1), ("spam", 1)]


def test_status_names_a_failed_write(cli, launch, tmp_path):
    running = launch("--data-dir", tmp_path / "data")
    resource.prlimit(running.process.pid, resource.RLIMIT_FSIZE, (1, 1))
    address = ["--server", running.address, "--retry-timeout=0"]
    cli("publish", "-", *address, input='{"vertex":"v"}\n', status=1)
    complaint = cli("status", *address, status=1).stderr
    assert "File too large" in complaint
    assert "--tls" not in complaint
    with pytest.raises(graphsub.UnavailableError) as raised:
        graphsub.Client(running.address, connect_timeout=60)
    assert raised.value.reason == graphsub.ErrorReason.STORAGE_FAILED
    running.process.kill()
    running.process.wait()
