"""Whom the panel's server answers, and what it does with bad requests."""

import asyncio
from http.client import HTTPConnection
from urllib.parse import urlsplit

import aiohttp
import pytest

from polarray import VirtualBoard
from shell import panel, polarray

pytestmark = pytest.mark.xdist_group("panel server")

UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "dGhlIHNhbXBsZSBub25jZQ==",
}
TABLE = b"angle_deg,word\n0,0x1\n"


@pytest.fixture(scope="module")
def server():
    with VirtualBoard() as board, panel("--port", board.port, listen="0") as process:
        process.board = board
        yield process


def status_of(server, method, path, headers, query=None, body=None):
    url = urlsplit(server.url)
    connection = HTTPConnection(url.netloc)
    connection.request(method, f"{path}?{url.query if query is None else query}", body, headers)
    with connection.getresponse() as reply:
        connection.close()
        return reply.status


@pytest.mark.parametrize(
    ("method", "path", "headers", "success"),
    [
        ("GET", "/", {}, 200),
        ("GET", "/table.csv", {}, 200),
        ("POST", "/table.csv", {}, 200),
        ("GET", "/socket", UPGRADE, 101),
    ],
)
def test_each_route_needs_the_token_its_own_host_and_its_own_origin(
    server, method, path, headers, success
):
    own = urlsplit(server.url)
    assert own.hostname == "127.0.0.1"

    def status(query=None, **more):
        return status_of(
            server, method, path, headers | more, query, TABLE if method == "POST" else None
        )

    assert status() == status(Origin=f"http://{own.netloc}") == success
    assert status(Host=f"localhost:{own.port}") == success
    refused = [status(x) for x in ("", "token=", own.query[:-1], "token=%C3%A9")]
    origins = ("http://other.example", "null", f"http://127.0.0.1:{own.port + 1}")
    refused += [status(Origin=origin) for origin in origins]
    refused.append(
        status(Host=f"other.example:{own.port}", Origin=f"http://other.example:{own.port}")
    )
    assert set(refused) == {403}


def test_an_upload_has_a_limit(server):
    assert status_of(server, "POST", "/table.csv", {}, body=TABLE + b"\n" * 4_000_000) == 413


def test_a_bad_request_gets_an_error_and_changes_nothing(server):
    requests = {
        "[": "malformed",
        '{"do": "load", "name": "../secret.csv"}': "malformed",
        '{"do": "select", "entry": 0, "table": 1}': "table has changed",
        '{"do": "sweep", "pace": "timer", "period_ms": "0", "repeat": true}': "period must be from",
        '{"do": "optimize", "polarization": "0", "direction": "120@0"}': "not in front",
    }

    async def errors():
        url = server.url.replace("/?", "/socket?")
        async with aiohttp.ClientSession() as session, session.ws_connect(url) as socket:
            for request, cause in requests.items():
                await socket.send_str(request)
                while (message := await socket.receive_json())["topic"] != "answer":
                    pass
                assert cause in message["content"]["error"]

    asyncio.run(errors())
    assert server.board.changes == []


def test_an_address_in_use_and_a_weak_token_are_refused(server, monkeypatch):
    address = urlsplit(server.url).netloc
    assert "--listen" in polarray("panel", "--listen", address, exit_code=2).err
    monkeypatch.setenv("POLARRAY_PANEL_TOKEN", "1234")
    assert "16 or more" in polarray("panel", exit_code=2).err
