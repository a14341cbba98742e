import pytest


@pytest.fixture
def serve(launch):
    return lambda *flags: launch("--http", "127.0.0.1:0", *flags)


@pytest.fixture
def tokens(tmp_path):
    """The flags for a server that knows the tokens `reader-0123456789` and `writer-0123456789`."""
    file = tmp_path / "tokens"
    file.write_text("reader subscribe reader-0123456789\nwriter publish writer-0123456789\n")
    return "--tokens", file
