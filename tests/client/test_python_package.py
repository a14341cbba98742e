"""The Python client and the API as they are used outside the checkout."""

import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
EDGES = "MATCH (a)-[:T]->(b) RETURN a.id AS a"


def run(*command, cwd):
    subprocess.run([str(word) for word in command], cwd=cwd, check=True, timeout=600)


def run_python(source, cwd):
    run(sys.executable, "-c", textwrap.dedent(source), cwd=cwd)


@pytest.mark.parametrize("origin", ["git", "wheel", "sdist"])
def test_installs_outside_the_checkout(client, tmp_path, origin):
    copy = tmp_path / "repository"
    copy.mkdir()
    listed = [
        "git",
        "ls-files",
        "-co",
        "--exclude-standard",
        "client/python",
        "proto",
        "CMakeLists.txt",
    ]
    for name in subprocess.check_output(listed, cwd=ROOT, text=True).splitlines():
        (copy / name).parent.mkdir(parents=True, exist_ok=True)
        (copy / name).write_bytes((ROOT / name).read_bytes())
    if origin == "git":
        run("git", "init", "--quiet", cwd=copy)
        run("git", "add", ".", cwd=copy)
        run("git", "-c", "user.name=test", "-c", "user.email=test@test", "commit", "-qmx", cwd=copy)
        source = f"git+file://{copy}#subdirectory=client/python"
    else:
        run(sys.executable, "-m", "hatchling", "build", "-t", origin, cwd=copy / "client/python")
        (source,) = (copy / "client/python/dist").iterdir()
    options = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--target=site"]
    run(sys.executable, "-m", "pip", "install", *options, source, cwd=tmp_path)
    assert (tmp_path / "site/graphsub/py.typed").exists()
    version = client.get_status().version
    metadata = (tmp_path / f"site/graphsub-{version}.dist-info/METADATA").read_text()
    assert "Provides-Extra: pandas" in metadata
    assert "graphsub.Client(" in metadata
    # The program ends without a flush, and its update must still arrive.
    run_python(
        f"""
        import graphsub
        assert graphsub.__version__ == "{version}"
        client = graphsub.Client(connect_timeout=60)
        client.new_publisher().add(graphsub.PutVertex("v"))
        """,
        cwd=tmp_path / "site",
    )
    assert client.get_status().vertices == 1


def test_a_stock_grpc_client_needs_only_the_proto_file(server, tmp_path):
    (tmp_path / "api.proto").write_bytes((ROOT / "proto/graphsub/v1/graphsub.proto").read_bytes())
    outputs = ["--python_out=.", "--grpc_python_out=."]
    run(sys.executable, "-m", "grpc_tools.protoc", "-I.", *outputs, "api.proto", cwd=tmp_path)
    run_python(
        f"""
        import grpc, api_pb2 as api, api_pb2_grpc
        stub = api_pb2_grpc.GraphsubServiceStub(grpc.insecure_channel("{server.address}"))
        wanted = api.Subscription(pattern="{EDGES}")
        responses = stub.Subscribe(api.SubscribeRequest(subscriptions=[wanted], until_sequence=1))
        events = list(next(responses).events)
        batch = api.Batch(updates=[api.Update(src="ann", type="T", dst="bob")])
        assert stub.Publish(api.PublishRequest(batch=batch)).receipt.last_sequence == 1
        events += [event for response in responses for event in response.events]
        kinds = [api.EVENT_KIND_STARTED, api.EVENT_KIND_SYNCED, api.EVENT_KIND_ADDED]
        assert [event.kind for event in events] == kinds
        assert events[2].row[0].string_value == "ann"
        """,
        cwd=tmp_path,
    )
