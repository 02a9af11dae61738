"""The console protocol: a command goes out, and lines come back until `ok` or `error:`."""

import contextlib
import os
import re
import secrets
import time
from collections.abc import Iterator, Mapping

import serial

from cellward.client import ports
from cellward.client.ports import LinkError, NoPort
from cellward.errors import UserError

BAUD = 9600
_MAX_COMMAND = 128
_MAX_LINE = 1024
_MAX_REPLY_LINES = 5000
_GREETING_S = 1.5
_GREETINGS = 3
_BOOT_GREETINGS = 10  # a stopped board's watchdog takes 8 s, and then it boots
_RESTART_GREETINGS = 2  # for a USB port to come back
_SEARCH_S = 1  # a board that searches its tables in less is as fast as the times below expect
_LONGEST_BACKLOG_S = 30  # a whole log at 9600 baud, which an earlier client asked for
_PROMPT_S = 2  # for the readings, so that a lost link shows soon
_PATIENT_S = 6  # for commands that load a module or write to the memory
_STREAM = re.compile(r"# .*|[tvcs]-?\d+\.\d+")
_CONSOLE = re.compile(r"ok|error:.*|[a-z][\w-]*[=|][ -~]*|\d+-\d+=[ -~]*")
_TRACEBACK = re.compile(r'  File "([^"]+)", line (\d+).*\n(\w+Error.*)')
# These may answer noise on the line, and then the real reply is still to come.
_NOISE = ("error: unreadable", "error: unknown command", "error: a line takes")
_UNPRINTABLE = re.compile(r"[^ -~]")


class Refused(UserError):
    """The board answered `error:`, or would have."""


def check_command(command: str) -> None:
    """A control character could smuggle in a second command, or stop the firmware."""
    if _UNPRINTABLE.search(command) or not command.strip():
        raise Refused("the console takes only plain ASCII letters, digits and signs")
    if len(command) > _MAX_COMMAND:
        raise Refused(f"the console takes at most {_MAX_COMMAND} characters on a line")


class Console:
    """Opens its port on the first command, and again on the next one after a `LinkError`.

    Without a `port` it looks for the board each time, as a replugged one may change its name.
    """

    def __init__(self, port: str | None = None, baud: int = BAUD) -> None:
        self._wanted = port
        self._baud = baud
        self._serial: serial.Serial | None = None
        self._in_step = False
        self._patient = True
        self._slowness: float = 1
        self._buffer = b""
        self.port = port or ""

    def __enter__(self) -> "Console":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def open(self) -> None:
        if not self._serial:
            self.port = self._wanted or ports.find()
            self._serial = ports.open_port(self.port, self._baud)
            self._slowness = ports.slowness(self._serial)

    def close(self) -> None:
        if self._serial:
            with contextlib.suppress(OSError):
                self._serial.close()
        self._serial, self._in_step, self._buffer = None, False, b""

    def ask(self, command: str) -> list[str]:
        """The reply without its `ok`."""
        return list(self.lines(command))

    def lines(self, command: str) -> Iterator[str]:
        """The reply, line by line as it comes."""
        check_command(command)
        try:
            if not self._in_step:
                self._connect()
            yield from self._exchange(command)
        except OSError as error:
            self.close()
            cause = "check the cable, and that no other program uses it"
            if os.name == "posix" and not os.path.exists(self.port):
                cause = "the port has vanished, so the board has restarted or its cable is out"
            raise LinkError(f"lost the link to {self.port}; {cause}") from error

    def change(self, values: Mapping[str, str]) -> None:
        """Store all of these settings or none."""
        commands = [f"set {name} {value}" for name, value in values.items()]
        for command in commands:
            check_command(command)
        if len(commands) == 1:
            self.ask(commands[0])
            return
        self.ask("begin")
        try:
            for command in commands:
                self.ask(command)
        except Refused:
            self.ask("cancel")
            raise
        self.ask("commit")

    def _exchange(self, command: str) -> Iterator[str]:
        self._in_step = False  # until the reply has been read to its end
        self._write(command + "\r\n")
        patience_s = _PROMPT_S if command in ("status", "cells", "temperatures") else _PATIENT_S
        for _ in range(_MAX_REPLY_LINES):
            line = self._read_line(time.monotonic() + patience_s * self._slowness)
            if line is None:
                raise LinkError(f"the board on {self.port} stopped answering; check its power")
            if line == "ok" or line.startswith("error:"):
                self._in_step = not line.startswith(_NOISE)
                if line != "ok":
                    raise Refused(line.removeprefix("error:").strip())
                return
            yield line
        raise LinkError(f"the reply from {self.port} does not end; is that a Cellward board?")

    def _connect(self) -> None:
        """The first time, allow for a board that is restarting. Who asks again is polling."""
        patient, self._patient = self._patient, False
        give_up = time.monotonic() + (_RESTART_GREETINGS * _GREETING_S if patient else 0)
        while True:
            try:
                self.open()
                self._knock(_BOOT_GREETINGS if patient else _GREETINGS)
                self._get_in_step()
                return
            except (NoPort, OSError):
                self.close()
                if time.monotonic() >= give_up:
                    raise
                time.sleep(_GREETING_S / 5)

    def _knock(self, silent_greetings: int) -> None:
        """Wait until a console answers. A board that is still booting may miss the first knocks.

        The control character spoils any half line that an earlier client left, which might be a
        `set` with half its number. Refusing it takes the board no work, so knocks cannot pile up.
        """
        start, heard, unanswered = time.monotonic(), "", 0
        give_up = start + silent_greetings * _GREETING_S * self._slowness
        while (now := time.monotonic()) < give_up and unanswered < _GREETINGS:
            self._write("\x15\r\n")
            deadline = min(now + max(_GREETING_S, (now - start) / 5), give_up)
            while (line := self._read_line(deadline)) is not None:
                if _CONSOLE.fullmatch(line):
                    return
                heard = heard[-_MAX_LINE:] + line + "\n"
            # A slow console's line may be half way here.
            rest = _text(self._buffer)
            unanswered += bool(heard or "\ufffd" in rest or ">>>" in rest)
        heard += _text(self._buffer)
        self.close()  # a Bluetooth port calls its module only as it opens
        raise LinkError(self._diagnosis(heard, time.monotonic() - start))

    def _get_in_step(self) -> None:
        """Get past a `begin` or an unread reply: the error for a made-up name marks their end.

        The board searches all its tables for that name, which shows how fast it works.
        """
        give_up = time.monotonic() + _LONGEST_BACKLOG_S * self._slowness
        for _ in range(_GREETINGS):
            mark = "sync_" + secrets.token_hex(3)
            self._write(f"cancel\r\nget {mark}\r\n")
            since = time.monotonic()
            while line := self._read_line(min(since + _PATIENT_S * self._slowness, give_up)):
                if line.startswith("error:") and mark in line:
                    self._slowness = max(self._slowness, (time.monotonic() - since) / _SEARCH_S)
                    return
                since = time.monotonic()
        self.close()
        raise LinkError(
            f"{self.port} answers, but not to Cellward's commands; check that it is the board's "
            "console port, and that no other program uses it"
        )

    def _diagnosis(self, heard: str, waited_s: float) -> str:
        if crash := _TRACEBACK.search(heard):
            file, line, what = crash.groups()
            return f"the firmware on {self.port} has stopped with {what} ({file}, line {line})"
        if ">>>" in heard:
            return (
                f"{self.port} is at MicroPython's prompt; "
                "reset the board, or install the firmware with cellward flash"
            )
        if "\ufffd" in heard:
            return (
                f"the answer from {self.port} is unreadable at {self._baud} baud; "
                "check --baud (the board's UART uses 9600) and that this is its console port"
            )
        if heard:
            return f'{self.port} is not a Cellward console: it says "{heard.splitlines()[-1][:60]}"'
        return (
            f"no answer from {self.port} in {waited_s:.0f} s; wake the board with the key, "
            "and check the port (and --baud, unless it is the board's own USB)"
        )

    def _write(self, text: str) -> None:
        assert self._serial
        self._serial.write(text.encode())

    def _read_line(self, deadline: float) -> str | None:
        """The next line that is not the stream's, or None at the deadline."""
        assert self._serial
        while True:
            line, end, rest = self._buffer.partition(b"\n")
            if end or len(line) > _MAX_LINE:
                self._buffer = rest
                text = _text(line)
                if text and not _STREAM.fullmatch(text):
                    return text
            elif time.monotonic() > deadline:
                return None
            else:
                self._buffer += self._serial.read(self._serial.in_waiting or 1)


def _text(line: bytes) -> str:
    """With nothing left in it that could steer a terminal."""
    return _UNPRINTABLE.sub("\ufffd", line.strip(b"\r").decode("latin-1"))
