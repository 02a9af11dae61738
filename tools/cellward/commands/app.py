"""Open the owner's app in a browser."""

import argparse
import contextlib
import errno
import ipaddress
import shutil
import signal
import sys
import threading
import webbrowser
from pathlib import Path

import ifaddr
import segno

from cellward.app import STATIC, demo
from cellward.app.gateway import Gateway
from cellward.app.server import Server
from cellward.client import options
from cellward.client.console import Console
from cellward.errors import UserError

_HOME = ("127.0.0.1", 8642)  # a fixed port, as a browser installs an app for one address


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_port(parser)
    parser.add_argument(
        "--listen",
        type=_address,
        metavar="HOST:PORT",
        help="default: {}:{}; 0.0.0.0 opens it to the network, with a token".format(*_HOME),
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the link")
    instead = parser.add_argument_group("instead of a port").add_mutually_exclusive_group()
    instead.add_argument(
        "--demo", nargs="?", const=demo.PACK, type=Path, metavar="SCENARIO", help="simulate a pack"
    )
    instead.add_argument(
        "--web-serial", action="store_true", help="let the browser open the port by itself"
    )
    instead.add_argument(
        "--export", type=Path, metavar="DIR", help="copy the app's files, for any HTTPS web host"
    )


def run(args: argparse.Namespace) -> None:
    if "port" in args and (args.demo or args.web_serial or args.export):
        raise UserError("--port does not go with --demo, --web-serial or --export")
    if args.export:
        shutil.copytree(STATIC, args.export, dirs_exist_ok=True)
        print(f"The app is in {args.export}; serve that folder over HTTPS.")
        return
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # so that the demo is cleared away
    with contextlib.suppress(KeyboardInterrupt), contextlib.ExitStack() as stack:
        # The console is left for the exit to close, as a request may still be using it.
        pack = gateway = None
        if args.demo:
            pack = stack.enter_context(demo.running(args.demo))
            gateway = Gateway(Console(pack.port))
        elif not args.web_serial:
            gateway = Gateway(options.connect(args))
            gateway.console.open()  # a silent board may yet wake; a wrong port will not mend
        server = stack.enter_context(_listening(args.listen, gateway, pack))
        links = _links(server)
        _announce(links, on_network=bool(server.admission.token))
        if not args.no_browser:  # a text browser would not return
            threading.Thread(target=webbrowser.open, args=links[:1], daemon=True).start()
        server.serve_forever()


def _address(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not (port.isdecimal() and int(port) < 2**16):
        raise argparse.ArgumentTypeError("give HOST:PORT, such as 0.0.0.0:8642")
    return host.strip("[]") or _HOME[0], int(port)


def _listening(
    wanted: tuple[str, int] | None, gateway: Gateway | None, pack: demo.Demo | None
) -> Server:
    host, port = wanted or _HOME
    try:
        return Server(host, port, gateway, pack)
    except OSError as error:
        if not wanted and error.errno == errno.EADDRINUSE:
            return Server(host, 0, gateway, pack)
        raise UserError(
            f"cannot listen on {host}:{port} ({error.strerror}); choose another --listen"
        ) from error


def _links(server: Server) -> list[str]:
    hosts = [f"[{server.address}]" if ":" in server.address else server.address]
    if ipaddress.ip_address(server.address).is_unspecified:
        own = [ip.ip for adapter in ifaddr.get_adapters() for ip in adapter.ips if ip.is_IPv4]
        hosts = [_HOME[0], *(ip for ip in own if not str(ip).startswith(("127.", "169.254.")))]
    query = f"?token={server.admission.token}" if server.admission.token else ""
    return [f"http://{host}:{server.port}/{query}" for host in hosts]


def _announce(links: list[str], on_network: bool) -> None:
    print("The app is at " + "\n           or ".join(links))
    if on_network:
        for_phone = [link for link in links if f"//{_HOME[0]}:" not in link]
        if for_phone and sys.stdout.isatty():
            segno.make(for_phone[0]).terminal(compact=True, border=2)
        print("Anyone with this link can watch the pack; changes need the board's PIN.")
        print("The connection is not encrypted, so use a network that you trust.")
    print("Ctrl-C stops it.", flush=True)
