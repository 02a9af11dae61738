"""A USB-CAN adapter that speaks SLCAN. Unlike a real one, it follows any bit rate."""

from simulator.buses import Line

TYPE_CHECKING = False
if TYPE_CHECKING:
    from simulator.can_bus import CanBus
    from simulator.world import World

_OK, _ERROR = b"\r", b"\a"
_LONGEST_COMMAND = 26
_BACKLOG = 1024  # beyond it the host is not reading, and whole frames are dropped
_KBPS = (10, 20, 50, 100, 125, 250, 500, 800, 1000)  # of S0 to S8
_ANSWERS = {b"V": b"V1000\r", b"N": b"NSIM1\r", b"F": b"F00\r", b"": _OK}


class SlcanAdapter(Line):
    def __init__(self, world: "World", bus: "CanBus") -> None:
        super().__init__(world, 0)
        self._bus = bus
        self._mode = b"C"  # closed, or O for open, or L for listening without acknowledging
        self._kbps = 500  # of the frames that the host sends
        self._command = b""

    def hears(self, can_id: int, extended: bool, data: bytes, kbps: int) -> bool:
        if self._mode != b"C":
            head = ("T%08X%d" if extended else "t%03X%d") % (can_id, len(data))
            self._tell((head + data.hex().upper()).encode() + _OK)
        return self._mode == b"O"

    def send(self, data: bytes) -> None:
        """From the host."""
        commands = (self._command + data.replace(b"\n", b"")).split(b"\r")
        self._command = commands.pop()[: _LONGEST_COMMAND + 1]
        for command in commands:
            try:
                self._tell(self._run(command))
            except (ValueError, IndexError):
                self._tell(_ERROR)
        self._bus.sender.retry()

    def _tell(self, text: bytes) -> None:
        if len(self.sent) < _BACKLOG:
            self.sent += text

    def _run(self, command: bytes) -> bytes:
        kind = command[:1]
        if command in (b"O", b"L", b"C"):
            self._mode = command
        elif kind == b"S" and len(command) == 2:
            self._kbps = _KBPS[int(command[1:])]
        elif kind in (b"t", b"T") and self._mode == b"O":
            size_at = 9 if kind == b"T" else 4
            can_id = int(command[1:size_at], 16)
            data = bytes.fromhex(command[size_at + 1 :].decode())
            if not 0 <= len(data) == command[size_at] - 0x30 <= 8:
                return _ERROR
            self._bus.carry(self, can_id, kind == b"T", data, self._kbps)
            return b"Z\r" if kind == b"T" else b"z\r"
        elif kind != b"s":
            return _ANSWERS.get(command, _ERROR)
        return _OK
