"""Decides whose requests the app's server takes."""

import contextlib
import ipaddress
import secrets
import socket
from email.message import Message
from http import HTTPStatus
from urllib.parse import urlsplit

from cellward.app.gateway import Visitor


class Rejected(Exception):
    def __init__(self, status: HTTPStatus, reason: str) -> None:
        super().__init__(reason)
        self.status = status


class Admission:
    """On loopback everyone is the owner. On a network everyone is remote and needs the token.

    That includes requests from this very computer, which a tunnel or a proxy may have relayed.
    """

    def __init__(self, listen_name: str, address: str, port: int) -> None:
        self.token = None if ipaddress.ip_address(address).is_loopback else secrets.token_hex(16)
        self._names = {"localhost", listen_name.lower()}
        if self.token:
            machine = socket.gethostname().lower()
            self._names |= {machine, machine.removesuffix(".local") + ".local"}
        self._cookie_name = f"cellward_{port}"  # browsers share cookies among a host's ports
        self._owner = Visitor(remote=False)
        self._guests: dict[str, Visitor] = {}

    def check_source(self, headers: Message, reached_at: str) -> None:
        """Refuse a name that someone else has pointed here, and calls from another site's page."""
        host = headers.get("Host", "")
        name = None
        with contextlib.suppress(ValueError):
            name = urlsplit("//" + host).hostname
        if name not in self._names | {reached_at.removeprefix("::ffff:")}:
            raise Rejected(HTTPStatus.FORBIDDEN, "Use the address that cellward app printed.")
        if headers.get("Origin", f"http://{host}") != f"http://{host}":
            raise Rejected(HTTPStatus.FORBIDDEN, "Other sites may not use this server.")
        if not self.token and ("Forwarded" in headers or "X-Forwarded-For" in headers):
            raise Rejected(HTTPStatus.FORBIDDEN, "To reach the app from a network, use --listen.")

    def admit(self, headers: Message, offered_token: str) -> tuple[Visitor, str | None]:
        """The visitor, and a cookie to set if it is a new one."""
        if not self.token:
            return self._owner, None
        for cookie in headers.get("Cookie", "").split(";"):
            name, _, key = cookie.strip().partition("=")
            if name == self._cookie_name and key in self._guests:
                return self._guests[key], None
        if not secrets.compare_digest(offered_token.encode(), self.token.encode()):
            raise Rejected(
                HTTPStatus.UNAUTHORIZED, "Open the link with the token that cellward app printed."
            )
        key = secrets.token_hex(16)
        self._guests[key] = Visitor(remote=True)
        return self._guests[key], f"{self._cookie_name}={key}; Path=/; HttpOnly; SameSite=Lax"
