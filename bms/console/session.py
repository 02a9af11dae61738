"""One console: edits the line, finds the command, and frames its reply."""

from micropython import const

from bms.loader import borrow, load

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

# (module, its commands). Only the reports stay in RAM once they have been used.
_COMMANDS = (
    ("reports", " status cells temperatures stream "),
    ("reference", " help settings get faults info "),
    ("changes", " set preset begin commit cancel clear "),
    ("pins", " pin unlock verify lock "),
    ("history", " log "),
    ("profile", " profile resistances "),
)

_MAX_LINE = const(128)
_STREAM_EVERY_MS = const(1000)
_COLLECT_FOR_MS = const(120_000)


class Session:
    """`device` has bms, settings, store, access and board_name."""

    def __init__(self, device: "Any", wired: bool) -> None:
        self.device = device
        self.wired = wired
        self.reply: Iterator[str | None] | None = None
        self.line_end = b"\r\n"
        self.collected: dict[str, str] | None = None  # between `begin` and `commit`
        self.collecting_ms = 0
        self.stream: Any = None  # a generator function that takes this session
        self._stream_ms = 0
        self._line = bytearray(_MAX_LINE)
        self._length = 0  # may pass _MAX_LINE, to mark a line as too long

    def locked(self) -> bool:
        return not (self.wired or self.device.access.unlocked_ms)

    def require_unlock(self) -> None:
        if self.locked():
            how = "send unlock DIGITS" if self.device.access.pin else "set a PIN over USB first"
            raise ValueError("this console is read-only; " + how)

    def tick(self, dt_ms: int) -> None:
        if self.collected is not None:
            # A client that died after `begin` must not make later sets vanish unstored.
            self.collecting_ms += dt_ms
            if self.collecting_ms > _COLLECT_FOR_MS:
                self.collected = None
        if self.stream:
            self._stream_ms = min(self._stream_ms + dt_ms, 3 * _STREAM_EVERY_MS // 2)

    def offer_stream(self) -> bool:
        """Start the stream's next report if it is due. It never cuts into a reply."""
        if not self.stream or self._stream_ms < _STREAM_EVERY_MS:
            return False
        self._stream_ms -= _STREAM_EVERY_MS
        self.reply = self.stream(self)
        return True

    def feed(self, byte: int) -> bool:
        """Take a typed byte; true if a reply has started."""
        length = self._length
        if byte == 13 or byte == 10:
            self._length = 0
            if length > _MAX_LINE or (length and bytes(self._line[:length]).strip()):
                self.line_end = b"\r\n"
                self.reply = self._answer(length)
                return True
        elif length > _MAX_LINE:
            pass
        elif byte == 8 or byte == 127:
            self._length = max(0, length - 1)
        else:
            if length < _MAX_LINE:
                self._line[length] = byte
            self._length = length + 1
        return False

    def next_line(self) -> "str | None":
        """The next line of the reply, or None if there is none yet, or none left."""
        reply, self.reply = self.reply, None
        try:
            line = next(reply)  # type: ignore[arg-type]
        except StopIteration:
            return None
        if line is None or not (line == "ok" or line.startswith("error:")):
            self.reply = reply
        return line

    def _answer(self, length: int) -> "Iterator[str | None]":
        try:
            reply = self._command(length)
            yield None  # importing the command may have used up this slice of time
            yield from reply
        except ValueError as error:
            yield "error: %s" % error
        except OSError:
            yield "error: the memory does not answer, so nothing was changed"
        except Exception as error:
            self.device.services.error = error
            yield "error: internal: %s" % type(error).__name__
        else:
            yield "ok"

    def _command(self, length: int) -> "Iterator[str | None]":
        if length > _MAX_LINE:
            raise ValueError("a line takes at most %d characters" % _MAX_LINE)
        line = bytes(self._line[:length]).replace(b"\t", b" ")
        if min(line) < 32 or max(line) > 126:
            raise ValueError("unreadable line; check the baud rate")
        words = line.decode().lower().replace("=", " ").split() or ["="]
        name = "help" if words[0] == "?" else words[0]
        for module, names in _COMMANDS:
            if " %s " % name in names:
                self.device.bms.idle_ms = 0
                importer = load if module == "reports" else borrow
                command = getattr(importer("bms.console." + module), "do_" + name)
                try:
                    return command(self, *words[1:])
                except TypeError:
                    raise ValueError(borrow("bms.console.reference").usage(name))
        raise ValueError("unknown command; try help")
