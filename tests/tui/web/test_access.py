"""The gate of `serve`, on loopback."""

import io
import os
import socket
import stat

import pytest
import segno
from aiohttp import CookieJar, WSServerHandshakeError
from aiohttp.test_utils import TestClient, TestServer
from click.testing import CliRunner

from fieldkit.cli.main import main
from fieldkit.errors import FieldkitError
from fieldkit.tui.web import server
from fieldkit.tui.web.access import Gate, stored_token

TOKEN = "0123456789abcdefghij"


def browser(db, token):
    application = server.Front(db, Gate("127.0.0.1", token)).application()
    return TestClient(TestServer(application, host="127.0.0.1"), cookie_jar=CookieJar(unsafe=True))


async def status(client, path, **headers):
    async with client.get(path, headers=headers) as response:
        return response.status


async def socket_refusal(client, origin):
    with pytest.raises(WSServerHandshakeError) as refusal:
        await client.ws_connect("/ws", origin=origin)
    return refusal.value.status


def own_origin(client):
    return f"http://127.0.0.1:{client.port}"


async def test_nothing_is_served_without_the_token(db):
    async with browser(db, TOKEN) as client:
        for path in ("/", "/page.js", "/?token=wrong", "/?token=é", "/?token="):
            assert await status(client, path) == 403
        assert await socket_refusal(client, own_origin(client)) == 403
        async with client.get(f"/?token={TOKEN}") as response:
            assert (response.status, response.url.query_string) == (200, "")
        assert await status(client, "/page.js") == 200


@pytest.mark.parametrize("token", [None, TOKEN])
async def test_another_site_is_refused_even_with_the_cookie(db, token):
    async with browser(db, token) as client:
        assert await status(client, f"/?token={TOKEN}") == 200
        assert await status(client, "/", Host=f"other.example:{client.port}") == 403
        for origin in (None, "null", "http://other.example", "http://127.0.0.1:1"):
            assert await socket_refusal(client, origin) == 403


async def test_sessions_are_bounded(db, monkeypatch):
    class Screen:
        async def start(self, width, height): ...

        async def stop(self): ...

    monkeypatch.setattr(server, "_screen", lambda *_: Screen())
    async with browser(db, None) as client:
        origin = own_origin(client)
        tabs = [await client.ws_connect("/ws", origin=origin) for _ in range(server.MOST_SESSIONS)]
        assert await socket_refusal(client, origin) == await status(client, "/") == 503
        for nonsense in ("{", "[]", '["stdin", 5]', '["ping", "1"]'):
            await tabs[0].send_str(nonsense)
        assert await tabs[0].receive_json() == ["pong", "1"]
        await tabs[0].close()
        while await status(client, "/") != 200:
            pass


def test_hosts_that_a_tablet_may_use():
    gate = Gate("0.0.0.0", TOKEN)
    for host in ("192.0.2.1:8000", "[2001:db8::1]:8000", f"{socket.gethostname()}.local"):
        assert gate.knows_host(host)
        assert not Gate("127.0.0.1", None).knows_host(host)
    assert not any(map(gate.knows_host, ("", "localhost.example", "a@127.0.0.1")))


def test_the_token_is_private_and_outlives_the_service(db):
    path = db.with_name("a.db.token")
    token = stored_token(db)
    assert stored_token(db) == token
    assert not path.stat().st_mode & (stat.S_IRWXO | stat.S_IWGRP)
    path.write_text("")
    assert stored_token(db) != token
    path.write_text("1234")
    with pytest.raises(FieldkitError, match="Delete it"):
        stored_token(db)


def test_any_address_but_loopback_gets_a_token_and_its_qr_code(db):
    def printed(*options):
        return CliRunner().invoke(main, ["serve", "--db", str(db), "--link", *options]).stdout

    assert printed() == "http://127.0.0.1:8000/\n"
    link, code = printed("--host", "192.0.2.1").split("\n", 1)
    assert link == f"http://192.0.2.1:8000/?token={stored_token(db)}"
    segno.make_qr(link).terminal(expected := io.StringIO(), compact=True)
    assert code == expected.getvalue()
    assert "0.0.0.0" not in (everywhere := printed("--host", "0.0.0.0"))
    assert stored_token(db) in everywhere


def test_the_token_stays_out_of_the_journal(db, monkeypatch):
    def printed(journal):
        monkeypatch.setenv("JOURNAL_STREAM", journal)
        return CliRunner().invoke(main, ["serve", "--db", str(db), "--no-logger", "--token"]).output

    monkeypatch.setattr(server, "serve_until_signalled", lambda db, gate, port, say, _: say(port))
    assert stored_token(db) in printed("0:0")
    in_journal = printed(f"{os.fstat(1).st_dev}:{os.fstat(1).st_ino}")
    assert stored_token(db) not in in_journal and len(in_journal.splitlines()) == 1


def test_a_port_in_use_and_a_missing_terminal_are_plain_errors(db):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        result = CliRunner().invoke(main, ["serve", "--db", str(db), "--no-logger", "--port", port])
    assert f"Cannot serve on 127.0.0.1, port {port}" in result.stderr
    assert "needs a terminal" in CliRunner().invoke(main, ["tui", "--db", str(db)]).stderr
