"""Joins a console session to a serial port, a few bytes at a time."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from seams import SerialPort

    from bms.console.session import Session

_READ_BURST = const(32)
_BATCH = const(128)  # lines are gathered up to this, to keep a slow UART busy
_WORKING_MS = const(2)
_DRAINING_MS = const(10)
_IDLE_MS = const(1000)


class ConsoleLink:
    """Nothing more is read or produced until the last output has gone, which bounds memory."""

    def __init__(self, port: "SerialPort", session: "Session") -> None:
        self._port = port
        self._session = session
        self._output = b""
        self._asked = False  # what is being sent is a reply, not a stream's report

    def poll(self, dt_ms: int) -> int:
        try:
            return self._work(dt_ms)
        except MemoryError:
            if self._asked:  # neither leave the client waiting, nor end with a line missing
                self._session.reply, self._output = None, b"\r\nerror: out of memory\r\n"
            raise

    def _work(self, dt_ms: int) -> int:
        session = self._session
        session.tick(dt_ms)
        if session.reply and len(self._output) < _BATCH:
            line = session.next_line()
            if line is None:
                return _WORKING_MS
            self._output += line.encode() + session.line_end
            if session.reply:
                return 0
        if self._output:
            count = self._port.write(self._output)
            self._output = self._output[count:]
            return 0 if count else _DRAINING_MS
        for _ in range(_READ_BURST):
            byte = self._port.read()
            self._asked = byte >= 0
            if byte < 0:
                return 0 if session.offer_stream() else _IDLE_MS
            if session.feed(byte):
                return 0
        return _DRAINING_MS
