"""The order of a flash, on a stand-in for the board that can fail at any request."""

import hashlib
import itertools

import pytest

from cellward.errors import UserError
from cellward.flashing.build import PORTS, Build
from cellward.flashing.install import check_suitable, install
from cellward.flashing.remote import Identity
from cellward.flashing.shrinking import Symbols

PICO = Identity("rp2", "micropython", (1, 28, 0), 4 << 10 | 0x306)
PYBOARD = Identity("pyboard", "micropython", (1, 28, 0), 7 << 10 | 0x306)
NEW = {"bms/a/b.mpy": b"new b", "bms/c.mpy": b"same", "boot.py": b"boot", "main.py": b"new main"}
OLD = {"bms/a/b.mpy": b"old b", "bms/c.mpy": b"same", "bms/c.py": b"stale", "main.py": b"old main"}
KEPT = {"store/00": b"settings", "lib/other.py": b"not ours"}


class Unplugged(Exception):
    pass


class FakeBoard:
    def __init__(self, identity, root, files):
        self.identity, self.root = identity, root
        self.files = {f"{root}/{name}": data for name, data in files.items()}
        self.folders = {path.rpartition("/")[0] for path in self.files} | {root, root + "/bms"}
        self.requests_left, self.restarts, self.modules, self.spoils = -1, 0, set(), False

    def contents(self):
        return {path.removeprefix(self.root + "/"): data for path, data in self.files.items()}

    def spend_request(self):
        self.requests_left -= 1
        if self.requests_left == 0:
            raise Unplugged

    def identify(self):
        return self.identity

    def take_over(self):
        self.spend_request()

    def survey(self, top):
        found = {path: hashlib.sha256(data).digest() for path, data in self.files.items()}
        found |= dict.fromkeys(sorted(self.folders, reverse=True))
        return {path: digest for path, digest in found.items() if f"{path}/".startswith(f"{top}/")}

    def write(self, path, data):
        assert path.rpartition("/")[0] in self.folders
        self.files[path] = data[:2]
        self.spend_request()
        self.files[path] = data[::-1] if self.spoils else data

    def call_os(self, function, *paths):
        self.spend_request()
        match function:
            case "remove":
                del self.files[paths[0]]
            case "rename":
                assert paths[1] not in self.files  # FAT cannot replace a file safely
                self.files[paths[1]] = self.files.pop(paths[0])
            case "mkdir" | "rmdir":
                self.folders ^= set(paths)

    def has_module(self, name):
        return name in self.modules

    def install_library(self, name):
        self.modules.add(name)

    def restart(self):
        self.restarts += 1


def flash(board, port="pico", libraries=()):
    install(board, Build("test", PORTS[port], NEW, list(libraries), Symbols()), lambda *_: None)


@pytest.mark.parametrize(("port", "identity"), [("pico", PICO), ("stm32", PYBOARD)])
def test_a_board_that_would_start_holds_one_whole_firmware(port, identity):
    for requests in itertools.count(1):
        board = FakeBoard(identity, PORTS[port].root, OLD | KEPT)
        board.requests_left = requests
        try:
            flash(board, port)
            break
        except Unplugged:
            assert "main.py" not in board.contents() or board.contents() in (OLD | KEPT, NEW | KEPT)
        flash(board, port)
        assert board.contents() == NEW | KEPT
    assert requests > 8 and board.contents() == NEW | KEPT and board.restarts == 1


def test_a_file_that_reads_back_wrong_keeps_the_firmware_off():
    board = FakeBoard(PICO, "", OLD)
    board.spoils = True
    with pytest.raises(UserError, match="reads back wrong"):
        flash(board)
    assert "main.py" not in board.contents()


def test_a_missing_library_is_installed():
    board = FakeBoard(PYBOARD, "/flash", {})
    flash(board, "stm32", ["ds18x20"])
    assert board.modules == {"ds18x20"}


@pytest.mark.parametrize(
    ("identity", "complaint"),
    [
        (
            Identity("rp2", "micropython", (1, 27, 9), PICO.mpy),
            "MicroPython 1.27.9, which is too old",
        ),
        (Identity("RP2040", "circuitpython", (9, 0, 0), 0), "runs circuitpython"),
        (Identity("rp2", "micropython", (1, 28, 0), 11 << 10 | 0x306), "another processor"),
        (Identity("rp2", "micropython", (2, 0, 0), 4 << 10 | 7), "does not load"),
        (PYBOARD, "needs a Raspberry Pi Pico"),
    ],
)
def test_an_unsuitable_board_is_named(identity, complaint):
    with pytest.raises(UserError, match=complaint):
        check_suitable(identity, Build("test", PORTS["pico"], NEW, [], Symbols()))
