"""The installed tree and the Debian packages, as their users meet them."""

import subprocess
from pathlib import Path

import pytest


def output(*command):
    return subprocess.run(command, check=True, text=True, stdout=subprocess.PIPE).stdout


@pytest.fixture(scope="module")
def prefix(build_folder, tmp_path_factory):
    folder = tmp_path_factory.mktemp("install")
    output("cmake", "--install", build_folder, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved")  # Nothing may depend on the place.


@pytest.fixture(scope="module")
def packages(build_folder, tmp_path_factory):
    folder = tmp_path_factory.mktemp("packages")
    output("cpack", "--config", build_folder / "CPackConfig.cmake", "-B", folder)
    return {file.name.split("_")[0]: file for file in folder.glob("*.deb")}


def build_project(name, prefix, folder, *options):
    """Builds it beside headers of its own that are named like ours."""
    own = folder / "own"
    for header in (own / "core/value/value.h", own / "client/cpp/error.h"):
        header.parent.mkdir(parents=True)
        header.write_text("#error This is not graphsub's header\n")
    options += (f"-DCMAKE_PREFIX_PATH={prefix}", f"-DCMAKE_CXX_FLAGS=-I{own}")
    output("cmake", "-GNinja", "-S", Path(__file__).parent / name, "-B", folder, *options)
    output("ninja", "-C", folder)
    return folder / "app"


def test_the_programs_can_be_built_where_googletest_lacks_its_mocks(tmp_path):
    (tmp_path / "GTestConfig.cmake").write_text("add_library(GTest::gtest INTERFACE IMPORTED)\n")
    source, folder = Path(__file__).parents[2], tmp_path / "build"
    output("cmake", "-GNinja", "-S", source, "-B", folder, f"-DGTest_DIR={tmp_path}")
    targets = output("ninja", "-C", folder, "-t", "targets", "all")
    assert "graphsub-server: phony" in targets
    assert "_test: phony" not in targets


def test_an_installation_can_be_staged_for_the_root_folder(build_folder, tmp_path, monkeypatch):
    monkeypatch.setenv("DESTDIR", str(tmp_path))
    output("cmake", "--install", build_folder, "--prefix", "/", "--component", "dev")
    assert '"graphsub/core/engine.h"' in (tmp_path / "include/graphsub/engine.h").read_text()


def test_a_project_uses_the_client_library(prefix, tmp_path, launch):
    app = build_project("client", prefix, tmp_path)
    assert output(app, launch(programs=prefix / "bin").address) == '{"a":"ann","b":"bob"}\n'


def test_a_project_embeds_the_engine_without_grpc(packages, tmp_path):
    output("dpkg-deb", "--extract", packages["graphsub-dev"], tmp_path)
    no_grpc = "-DCMAKE_DISABLE_FIND_PACKAGE_gRPC=ON"
    app = build_project("engine", tmp_path / "usr", tmp_path / "build", no_grpc)
    assert output(app) == "1 added ann bob\n2 removed ann bob\n"


def test_the_package_holds_a_service_that_starts(packages, tmp_path, launch):
    package = packages["graphsub"]
    assert "libgrpc++" in output("dpkg-deb", "--field", package, "Depends")
    output("dpkg-deb", "--raw-extract", package, tmp_path / "root")
    root = tmp_path / "root"
    version = output("dpkg-deb", "--field", package, "Version").strip()
    for program in ("graphsub", "graphsub-server"):
        assert version in output(root / "usr/bin" / program, "--version")

    unit = (root / "lib/systemd/system/graphsub.service").read_text()
    program, flag, settings = unit.partition("ExecStart=")[2].splitlines()[0].split()
    assert settings in (root / "DEBIAN/conffiles").read_text()
    flags = (flag, root / settings.lstrip("/"), "--data-dir", tmp_path / "data")
    server = launch(*flags, programs=(root / program.lstrip("/")).parent)
    server.publish({"vertex": "ann"})
