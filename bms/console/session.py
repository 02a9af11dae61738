"""One console: edits the line and hands out its reply."""

from micropython import const

from bms.loader import load

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from seams import Device

MAX_LINE = const(128)
_STREAM_EVERY_MS = const(1000)
_COLLECT_FOR_MS = const(120_000)


class Session:
    """`device` has bms, settings, store, access and board_name."""

    def __init__(self, device: "Device", wired: bool) -> None:
        self.device = device
        self.wired = wired
        self.reply: Iterator[str | None] | None = None
        self.line_end = b"\r\n"
        self.collected: dict[str, str | int] | None = None  # between `begin` and `commit`
        self.collecting_ms = 0
        self.stream: Callable[[Session], Iterator[str]] | None = None
        self._stream_ms = 0
        self._line = bytearray(MAX_LINE)
        self._length = 0  # may pass MAX_LINE, to mark a line as too long

    def locked(self) -> bool:
        return not (self.wired or self.device.access.unlocked_ms)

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
            if length > MAX_LINE or (length and bytes(self._line[:length]).strip()):
                self.line_end = b"\r\n"
                line = bytes(self._line[:length]) if length <= MAX_LINE else None
                self.reply = answer(self, line)
                return True
        elif length > MAX_LINE:
            pass
        elif byte == 8 or byte == 127:
            self._length = max(0, length - 1)
        else:
            if length < MAX_LINE:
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


def answer(session: Session, line: "bytes | None") -> "Iterator[str | None]":
    """Frames the reply to a line, which is None if it was too long."""
    try:
        load("bms.console.dispatch")
        yield None  # importing that, or then the command, may use up a slice of time
        reply = load("bms.console.dispatch").start(session, line)
        yield None
        yield from reply
    except ValueError as error:
        yield "error: %s" % error
    except OSError:
        yield "error: the memory does not answer, so nothing was changed"
    except Exception as error:
        session.device.services.error = error
        yield "error: internal: %s" % type(error).__name__
    else:
        yield "ok"


def require_unlock(session: Session) -> None:
    if session.locked():
        how = "send unlock DIGITS" if session.device.access.pin else "set a PIN over USB first"
        raise ValueError("this console is read-only; " + how)


def stream_by_name(style: str) -> "Callable[[Session], Iterator[str]]":
    """A stream that does not hold the reports in RAM while another command needs the room."""
    return lambda session: load("bms.console.reports").STREAMS[style](session)
