"""The guard and the uploads, called without a server."""

import asyncio
import json

import pytest
from starlette.requests import Request
from starlette.responses import PlainTextResponse

import predint_py as pi
from predint_py.app import uploads
from predint_py.app.guard import Guard


def scope(path="/", query="", **headers):
    listed = [(name.replace("_", "-").encode(), value.encode()) for name, value in headers.items()]
    return {"type": "http", "method": "GET", "path": path, "query_string": query.encode(), "headers": listed}


def answer(path, query="", host="127.0.0.1:8000", **headers):
    sent = []

    async def send(message):
        sent.append(message)

    asyncio.run(Guard(PlainTextResponse("in"), "secret", 8000)(scope(path, query, host=host, **headers), None, send))
    return sent[0]["status"], {name.decode(): value.decode() for name, value in sent[0]["headers"]}


def test_the_printed_address_leads_to_the_page_which_may_load_from_no_other_host():
    status, headers = answer("/", "token=secret")
    assert (status, headers["location"]) == (307, "/secret/")
    status, headers = answer("/secret/", host="localhost:8000", origin="http://localhost:8000")
    assert (status, headers["referrer-policy"], headers["cache-control"]) == (200, "no-referrer", "no-store")
    sources = set()
    for rule in headers["content-security-policy"].split(";"):
        sources.update(rule.split()[1:])
    assert sources == {"'none'", "'self'", "'unsafe-inline'", "data:", "ws://127.0.0.1:8000", "ws://localhost:8000"}
    assert "script-src 'self';" in headers["content-security-policy"]


@pytest.mark.parametrize(
    ("path", "more"),
    [
        ("/", {}),
        ("/secre/", {}),
        ("/secrets/", {}),
        ("/sécret/", {}),
        ("/static/secret/", {}),
        ("/", {"query": "token="}),
        ("/secret/", {"host": "other.invalid:8000"}),
        ("/", {"query": "token=secret", "host": "other.invalid:8000"}),
        ("/secret/", {"origin": "http://127.0.0.1:8001"}),
        ("/secret/", {"origin": "null"}),
    ],
)
def test_other_requests_are_refused(path, more):
    assert answer(path, **more)[0] == 403


def receive(listed, chunks):
    async def next_chunk():
        return {"type": "http.request", "body": chunks.pop(0), "more_body": bool(chunks)}

    return asyncio.run(uploads.receive(Request(scope(x_files=json.dumps(listed)), next_chunk)))


def test_a_name_is_only_a_label():
    files = receive([["../../a.csv", 1], ["C:\\data\\b\n.csv", 2], ["..", 0]], [b"12", b"3"])
    assert [(file.name, file.content) for file in files] == [("a.csv", b"1"), ("b?.csv", b"23"), ("upload", b"")]


@pytest.mark.parametrize(
    ("listed", "message", "unread"),
    [
        ([["a", uploads.MAX_BYTES], ["b", 1]], "limit of 100 MB", 3),
        ([["a", 3]], "did not arrive whole", 1),
        ([["a", 7]], "did not arrive whole", 0),
        ([["a", 7], ["b", -1]], "did not arrive whole", 0),
        ("a", "did not arrive whole", 3),
    ],
)
def test_no_more_is_read_than_was_announced_and_allowed(listed, message, unread):
    chunks = [b"12", b"34", b"56"]
    with pytest.raises(pi.InputError, match=message):
        receive(listed, chunks)
    assert len(chunks) == unread
