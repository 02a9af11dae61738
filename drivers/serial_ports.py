"""Serial ports that wait for no peer: `read()` gives a byte or -1, `write(data)` a count."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from seams import Poll, Stream, Uart

_POLLIN = const(1)
_POLLOUT = const(4)
_USB_BURST = const(48)  # about 3 ms

# The USB host.
_PRESENT = const(0)
_JUST_GONE = const(1)  # bytes that it sent earlier may still be waiting
_GONE = const(2)


class BufferedUart:
    """The RP2040's UART, whose `write` only blocks once its 256-byte buffer is full."""

    def __init__(self, uart: "Uart") -> None:
        self._uart = uart
        self._byte = bytearray(1)

    def read(self) -> int:
        return self._byte[0] if self._uart.any() and self._uart.readinto(self._byte) else -1

    def write(self, data: bytes) -> int:
        return (self._uart.write(data[:250]) or 0) if self._uart.txdone() else 0


class StdioPort:
    """The RP2040's USB port. `readable` and `writable` are two new `select.poll` objects.

    MicroPython cannot tell a pulled cable from a sleeping host. It then reports room to write,
    but once its buffer is full each write waits 500 ms and fails. One such wait fits the watchdog.
    After it, output is dropped until the host is heard again.
    """

    def __init__(
        self, stdin: "Stream", stdout: "Stream", readable: "Poll", writable: "Poll"
    ) -> None:
        self._stdin = stdin
        self._stdout = stdout
        self._readable = readable
        self._writable = writable
        readable.register(stdin, _POLLIN)
        writable.register(stdout, _POLLOUT)
        self._byte = bytearray(1)
        self._host = _PRESENT

    def read(self) -> int:
        if _ready(self._readable) and self._stdin.readinto(self._byte):
            if self._host == _GONE:
                self._host = _PRESENT
                # This ends the line that was cut. And only a write restarts a full buffer.
                self._stdout.write(b"\n")
            return self._byte[0]
        if self._host == _JUST_GONE:
            self._host = _GONE
        return -1

    def write(self, data: bytes) -> int:
        """Polling promises room for one byte; a second could block for 500 ms."""
        if self._host != _PRESENT:
            return len(data)
        count = 0
        while count < min(len(data), _USB_BURST) and _ready(self._writable):
            self._byte[0] = data[count]
            if not self._stdout.write(self._byte):
                self._host = _JUST_GONE
                return len(data)
            count += 1
        return count


def _ready(poll: "Poll") -> bool:
    for _ in poll.ipoll(0):
        return True
    return False
