import socket
import sys


def test_without_the_extra_the_command_says_how_to_install_it(predint, monkeypatch):
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    run = predint("app")
    assert (run.status, run.out) == (2, "")
    assert 'pip install ".[app]"' in run.err


def test_a_port_in_use_gets_a_plain_message(predint):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        run = predint("app", "--no-browser", "--port", taken.getsockname()[1])
    assert (run.status, run.out) == (2, "")
    assert "another program is using it" in run.err
