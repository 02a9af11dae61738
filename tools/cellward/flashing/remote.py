"""A board's raw REPL, through mpremote, with the watchdog kept quiet."""

import argparse
import ast
import base64
import contextlib
import io
import struct
import time
from collections.abc import Iterator
from dataclasses import dataclass

from mpremote import mip
from mpremote.commands import CommandError
from mpremote.main import State
from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport

from cellward.client import ports
from cellward.errors import UserError

_SILENCE_S = 10
_WORKING_S = 60  # the file system may have to tidy up first, and an emulator is slow at that
_ATTEMPTS = 2
_REENUMERATION_S = 2
_CHUNK = 1536
_LINK_ERRORS = (TransportError, OSError, struct.error)

# Running firmware has armed a watchdog that survives Ctrl-C and a soft reset. Its longest
# time-out bridges the soft reset, and a timer feeds it from then on.
_STRETCH_WATCHDOG = """
import sys
if sys.platform in ("rp2", "pyboard"):
    import machine
    machine.WDT(timeout=8000)
"""
_PREPARE = """
import binascii, hashlib, machine, os
dog = machine.WDT(timeout=8000)
feeder = machine.Timer(-1, period=500, callback=lambda _: dog.feed())
def walk(path):
    try:
        is_folder = os.stat(path)[0] & 0x4000
    except OSError:
        return
    if is_folder:
        for name in os.listdir(path):
            yield from walk(path + "/" + name)
        yield path, None
        return
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        while block := file.read(1024):
            digest.update(block)
    yield path, digest.digest()
"""


@dataclass(frozen=True)
class Identity:
    platform: str
    name: str
    version: tuple[int, ...]
    #: `sys.implementation._mpy`: which compiled files it loads.
    mpy: int


class Remote:
    def __init__(self, transport: SerialTransport) -> None:
        self._transport = transport

    def identify(self) -> Identity:
        about = "sys.implementation"
        fields = f"sys.platform, {about}.name, {about}.version[:3], getattr({about}, '_mpy', 0)"
        return Identity(*self._transport.eval(f"({fields})"))

    def take_over(self) -> None:
        """Free the heap of the stopped program, and feed the watchdog until `restart`."""
        self._transport.enter_raw_repl(soft_reset=True)
        self._run(_PREPARE)

    def survey(self, path: str) -> dict[str, bytes | None]:
        """The SHA-256 of each file at or under a path. A folder has None and follows its files."""
        listing = self._run(f"for entry in walk({path!r}): print(entry, end=',')")
        return dict(ast.literal_eval(f"[{listing.decode()}]"))

    def write(self, path: str, data: bytes) -> None:
        # Base 64 takes half the time of the escaped bytes that `mpremote cp` sends.
        commands = [
            f"f.write(binascii.a2b_base64({base64.b64encode(data[start : start + _CHUNK])!r}))"
            for start in range(0, len(data), _CHUNK)
        ] or [""]
        commands[0] = f"f = open({path!r}, 'wb')\n{commands[0]}"
        commands[-1] += "\nf.close()"
        for command in commands:
            self._run(command)

    def call_os(self, function: str, *paths: str) -> None:
        self._run(f"os.{function}(*{paths!r})")

    def has_module(self, name: str) -> bool:
        try:
            self._run(f"import {name}")
        except TransportExecError:
            return False
        return True

    def install_library(self, name: str) -> None:
        """`mpremote mip install`, which downloads from micropython.org."""
        state = State()
        state.transport = self._transport
        state.ensure_raw_repl = lambda: None
        request = argparse.Namespace(
            command=["install"], packages=[name], index=None, target=None, mpy=True
        )
        try:
            mip.do_mip(state, request)
        except CommandError as error:
            raise UserError(f"the board lacks {name}, and mip cannot get it: {error}") from error

    def restart(self) -> None:
        self._transport.exec_raw_no_follow(
            "import machine, time\ntime.sleep_ms(50)\nmachine.reset()"
        )

    def _run(self, code: str) -> bytes:
        output, complaint = self._transport.exec_raw(code, timeout=_WORKING_S)
        if complaint:
            raise TransportExecError(output, complaint.decode())
        return output


@contextlib.contextmanager
def connect(port: str) -> Iterator[Remote]:
    """Stop the board's program with Ctrl-C, upon which the firmware switches its outputs off."""
    # mpremote prints what it did not expect, and its own progress.
    with contextlib.redirect_stdout(io.StringIO()):
        transport = _interrupt(port)
        try:
            yield Remote(transport)
        except TransportExecError as error:
            reason = error.error_output.strip().splitlines()[-1]
            raise UserError(f"the board failed with {reason}: run flash again") from error
        except _LINK_ERRORS as error:
            raise UserError(
                f"lost the board on {port}, so the copy is not complete: run flash again"
            ) from error
        finally:
            transport.serial.close()


def _interrupt(port: str) -> SerialTransport:
    # Firmware that has crashed is reset by its watchdog every second, and may be at this moment.
    for _ in range(_ATTEMPTS):
        try:
            transport = SerialTransport(port, timeout=_SILENCE_S)
        except (TransportError, ValueError) as error:
            if "://" not in port:
                ports.open_port(port, 115200).close()  # mpremote hides the cause; this names it
            raise UserError(f"cannot open {port}") from error
        try:
            transport.serial.write_timeout = _SILENCE_S
            transport.enter_raw_repl(soft_reset=False)
            transport.exec(_STRETCH_WATCHDOG)
        except _LINK_ERRORS:
            transport.serial.close()
            time.sleep(_REENUMERATION_S)
        else:
            return transport
    raise UserError(
        f"MicroPython does not answer on {port}: use the board's USB port, not the Bluetooth link"
    )
