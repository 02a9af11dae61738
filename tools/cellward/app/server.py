"""Serves the page, and passes its commands to the board.

    GET  /api/about                       the port, and the demo's controls
    POST /api/ask     {"command": TEXT}   the console's reply, as it comes
    POST /api/change  {NAME: VALUE, ...}  all of the settings or none
    POST /api/demo    {NAME: VALUE, ...}  moves the demo's controls

A POST is answered in the console's own form: lines, the last of them `ok`, `error: WHY`, or
`lost: WHY` if the board cannot be reached.
"""

import contextlib
import json
import socket
import socketserver
import sys
from collections.abc import Callable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any
from urllib.parse import parse_qs, urlsplit

from cellward.app import STATIC
from cellward.app.admission import Admission, Rejected
from cellward.app.demo import Demo
from cellward.app.gateway import Gateway, Visitor
from cellward.client.ports import LinkError
from cellward.errors import UserError

_MAX_BODY = 16_384
_TEXT = "text/plain; charset=utf-8"
# Not from `mimetypes`: on Windows the registry often calls JavaScript plain text.
_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".svg": "image/svg+xml",
    ".png": "image/png",
    ".webmanifest": "application/manifest+json",
}
_HEADERS = {
    "Cache-Control": "no-cache",
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Server(socketserver.ThreadingTCPServer):
    """Without a `gateway` it serves only the page, which then uses Web Serial."""

    daemon_threads = True
    request_queue_size = 64  # the page asks for all its modules at once
    allow_reuse_address = sys.platform != "win32"  # there it would share a port that is in use

    def __init__(self, host: str, port: int, gateway: Gateway | None, demo: Demo | None) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, port), _Handler)
        self.address, self.port = self.socket.getsockname()[:2]
        self.admission = Admission(host, self.address, self.port)
        self.gateway = gateway
        self.demo = demo
        files = (path for path in STATIC.rglob("*") if path.is_file())
        self.files = {"/" + path.relative_to(STATIC).as_posix(): path for path in files}
        self.files["/"] = STATIC / "index.html"


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 10
    disable_nagle_algorithm = True

    def do_GET(self) -> None:
        self._serve(self._get)

    def do_POST(self) -> None:
        self._serve(self._post)

    def handle(self) -> None:
        with contextlib.suppress(ConnectionError):  # the page was closed
            super().handle()

    def log_message(self, format: str, *args: Any) -> None:
        """A line a second would bury the link to open, and repeat its token."""

    def _serve(self, method: Callable[[str, Visitor], None]) -> None:
        self._cookie = None
        try:
            self.server.admission.check_source(self.headers, self.connection.getsockname()[0])
            url = urlsplit(self.path)
            token = parse_qs(url.query).get("token", [""])[0]
            visitor, self._cookie = self.server.admission.admit(self.headers, token)
            method(url.path, visitor)
        except Rejected as rejection:
            self._send(rejection.status, _TEXT, str(rejection).encode())

    def _get(self, path: str, visitor: Visitor) -> None:
        gateway, demo = self.server.gateway, self.server.demo
        if path == "/api/about" and gateway:
            about = {
                "port": "Simulated pack" if demo else gateway.console.port,
                "remote": visitor.remote,
                "demo": demo.describe() if demo else None,
            }
            self._send(HTTPStatus.OK, "application/json", json.dumps(about).encode())
        elif file := self.server.files.get(path):
            self._send(HTTPStatus.OK, _TYPES.get(file.suffix, _TEXT), file.read_bytes())
        else:
            raise Rejected(HTTPStatus.NOT_FOUND, "There is no such page.")

    def _post(self, path: str, visitor: Visitor) -> None:
        gateway, demo, body = self.server.gateway, self.server.demo, self._body()
        texts = {name: str(value) for name, value in body.items()}
        if path == "/api/ask" and gateway:
            self._relay(lambda: gateway.ask(visitor, texts.get("command", ""), self._emit))
        elif path == "/api/change" and gateway:
            self._relay(lambda: gateway.change(visitor, texts))
        elif path == "/api/demo" and demo:
            self._relay(lambda: demo.move(body))
        else:
            raise Rejected(HTTPStatus.NOT_FOUND, "There is no such call.")

    def _body(self) -> dict[str, Any]:
        # Another site's form cannot send this type, and its script would have to ask first.
        if self.headers.get_content_type() != "application/json":
            raise Rejected(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "Send application/json.")
        with contextlib.suppress(ValueError, RecursionError):
            length = int(self.headers.get("Content-Length", ""))
            if 0 <= length <= _MAX_BODY:
                body = json.loads(self.rfile.read(length))
                if isinstance(body, dict):
                    return body
        raise Rejected(HTTPStatus.BAD_REQUEST, "Send one short JSON object.")

    def _relay(self, work: Callable[[], None]) -> None:
        self._send(HTTPStatus.OK, _TEXT, None)
        try:
            work()
        except LinkError as error:
            self._emit(f"lost: {error}")
        except UserError as error:
            self._emit(f"error: {error}")
        else:
            self._emit("ok")

    def _emit(self, line: str) -> None:
        with contextlib.suppress(OSError):  # the board's reply must still be read to its end
            self.wfile.write(line.encode() + b"\r\n")

    def _send(self, status: HTTPStatus, content_type: str, body: bytes | None) -> None:
        """Without a `body`, what is written next is the body, until the connection closes."""
        self.send_response(status)
        for name, value in {"Content-Type": content_type, **_HEADERS}.items():
            self.send_header(name, value)
        if self._cookie:
            self.send_header("Set-Cookie", self._cookie)
        if body is not None:
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body or b"")
