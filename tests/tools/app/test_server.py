"""Whom the app's server admits, and what it lets them do."""

import contextlib
import http.client
import json
import re
import socket
import threading

import pytest

from cellward.app import STATIC, admission, gateway
from cellward.app.server import Server
from cellward.cli import main
from cellward.client.console import Console
from live_board import impostor, live_board, scripted


class Client:
    def __init__(self, server):
        self.port, self.cookie = server.port, {}

    def request(self, path, body=None, **headers):
        headers = {"Content-Type": "application/json", **self.cookie} | {
            name.replace("_", "-"): value for name, value in headers.items()
        }
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port)) as link:
            link.request("GET" if body is None else "POST", path, body, headers)
            response = link.getresponse()
            if cookie := response.getheader("Set-Cookie"):
                self.cookie = {"Cookie": cookie.partition(";")[0]}
            return response.status, response.read().decode()

    def ask(self, command):
        return self.request("/api/ask", json.dumps({"command": command}))[1].splitlines()

    def change(self, **values):
        return self.request("/api/change", json.dumps(values))[1].strip()


@contextlib.contextmanager
def serving(port, on_network=False):
    """It listens on loopback even `on_network`, where only the rules are a network's."""
    with (
        Console(port) as console,
        Server("127.0.0.1", 0, gateway.Gateway(console), None) as server,
    ):
        if on_network:
            server.admission = admission.Admission("0.0.0.0", "0.0.0.0", server.port)
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        try:
            yield server
        finally:
            server.shutdown()


def guest(server):
    client = Client(server)
    assert client.request(f"/?token={server.admission.token}")[0] == 200
    return client


@pytest.fixture
def board(tmp_path):
    with live_board(tmp_path, speed=4) as board:
        yield board


@pytest.fixture
def recorder():
    """A port, and the commands that reach it."""
    heard = []
    with impostor(lambda line: heard.append(line) or scripted({})(line)) as port:
        yield port, heard


def test_other_hosts_and_origins_never_reach_the_board(recorder):
    port, heard = recorder
    with serving(port) as server:
        client, body = Client(server), '{"command": "clear"}'
        assert client.request("/", Host=f"localhost:{server.port}")[0] == 200
        assert client.request("/", Host=f"other.example:{server.port}")[0] == 403
        for origin in ("http://other.example", "http://127.0.0.1:1", "null"):
            assert client.request("/api/ask", body, Origin=origin)[0] == 403
        assert client.request("/api/ask", body, X_Forwarded_For="192.0.2.1")[0] == 403
        assert client.request("/api/ask", body, Content_Type="text/plain")[0] == 415
    assert not heard


def test_bad_requests_get_plain_answers(recorder):
    port, heard = recorder
    with serving(port) as server:
        client = Client(server)
        assert client.request("/../server.py")[0] == 404
        for body in ("", "[]", "{", "[" * 5000):
            assert client.request("/api/ask", body)[0] == 400
        for command in ("", "=", "begin", "stream on", "status\rclear", "status\x03", "get \b\b"):
            assert client.ask(command)[0].startswith("error:")
    assert not heard


def test_a_network_needs_the_token_for_everything(recorder):
    port, heard = recorder
    with serving(port, on_network=True) as server:
        stranger = Client(server)
        for path in ("/", "/js/main.js", "/api/about", "/?token=", "/?token=%C3%A4"):
            assert stranger.request(path)[0] == 401
        assert stranger.request("/api/ask", '{"command": "status"}')[0] == 401
        assert json.loads(guest(server).request("/api/about")[1])["remote"]
    assert not heard


def test_the_owner_has_the_wired_console_s_trust(board):
    with serving(board.usb) as server:
        owner = Client(server)
        assert owner.change(short_circuit_a=90, discharge_oc_a=80) == "ok"
        assert owner.ask("pin 2468") == ["ok"]
        assert owner.ask("get discharge_oc_a") == ["discharge_oc_a=80", "ok"]


def test_without_a_pin_a_remote_visitor_can_only_watch(board):
    with serving(board.usb, on_network=True) as server:
        visitor = guest(server)
        assert "no PIN" in visitor.ask("unlock 1234")[0]
        assert "locked=1" in visitor.ask("status")
        for command in ("set charge_oc_a 5", " SET=charge_oc_a=5", "preset lfp", "clear"):
            assert "read-only" in visitor.ask(command)[0]
        assert "read-only" in visitor.change(charge_oc_a=5)
        assert "only be set over USB" in visitor.ask("pin 1234")[0]
        assert visitor.ask("get charge_oc_a")[0] == "charge_oc_a=100"


@pytest.mark.parametrize("line", ["usb", "wireless"])
def test_the_pin_unlocks_one_remote_visitor_for_a_while(board, line, monkeypatch):
    board.ask("pin 2468")
    with serving(getattr(board, line), on_network=True) as server:
        visitor, other = guest(server), guest(server)
        assert visitor.ask("unlock 1111") == ["error: wrong PIN"]
        assert "read-only" in visitor.change(charge_oc_a=5)
        assert visitor.ask("unlock 2468") == ["ok"]
        assert visitor.change(charge_oc_a=5) == "ok"
        assert "only be set over USB" in visitor.ask("pin off")[0]
        assert "read-only" in other.change(charge_oc_a=6)
        monkeypatch.setattr(gateway, "_UNLOCK_S", 0)
        assert visitor.ask("unlock 2468") == ["ok"]
        assert "read-only" in visitor.change(charge_oc_a=6)


def test_remote_guesses_meet_the_board_s_lockout(board):
    board.ask("pin 2468")
    with serving(board.usb, on_network=True) as server:
        for _ in range(3):
            guest(server).ask("unlock 1111")
        assert "too many wrong PINs" in guest(server).ask("unlock 2468")[0]
    assert "locked=1" in board.ask("status", board.wireless)


def test_the_command_explains_a_wrong_port_and_a_taken_address(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    assert main(["app", "--port", str(tmp_path / "gone")]) == 1
    assert "no port" in capsys.readouterr().err
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["app", "--web-serial", "--listen", f":{taken.getsockname()[1]}"]) == 1
    assert "choose another --listen" in capsys.readouterr().err


def test_the_offline_copy_lists_every_file():
    listed = set(re.findall(r'^  "(.+)",$', (STATIC / "offline.js").read_text(), re.MULTILINE))
    files = {path.relative_to(STATIC).as_posix() for path in STATIC.rglob("*.*")}
    assert listed == files - {"offline.js", "index.html"} | {"."}
