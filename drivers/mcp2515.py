"""Microchip MCP2515: a CAN controller on SPI, here only sending and acknowledging.

One frame at a time, from buffer 0, avoids errata 1 and 4 of DS80000179H. RTS avoids erratum 2
in SPI mode 0; in mode 3 a frame may rarely go out twice, which does no harm. The chip leaves
bus-off by itself (DS20001801J, 6.7).
"""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from seams import Buffer, Spi, Switch

_RESET = const(b"\xc0")
_READ_STATE = const(b"\x03\x28")  # CNF3, CNF2, CNF1, 3 of flags, CANSTAT, CANCTRL, TXB0CTRL
_WRITE_TIMING = const(b"\x02\x28")
_NORMAL_MODE = const(b"\x02\x0f\x00")  # also turns the clock output off
_LOAD_FRAME = const(b"\x40")
_READ_FRAME = const(b"\x03\x31")
_REQUEST_TO_SEND = const(b"\x81")
_READ_STATUS = const(b"\xa0")
_ABORT = const(b"\x05\x30\x08\x00")  # clears TXREQ

_CANSTAT = const(6)
_TXB0CTRL = const(8)
_MODE = const(0xE0)
_CONFIGURATION = const(0x80)
_TXREQ = const(0x08)
_STATUS_TXREQ = const(0x04)
_EXTENDED = const(0x08)


class Mcp2515:
    def __init__(self, spi: "Spi", select: "Switch", kbps: int, crystal_mhz: int) -> None:
        self._spi = spi
        self._select = select
        # 16 quanta a bit, or 8 where the crystal is too slow for that. Both sample at 75 %.
        prescaler = 1000 * crystal_mhz // (32 * kbps)
        self._timing = bytes((0x03, 0xA5, 0x80 | prescaler - 1) if prescaler else (0x01, 0x91, 0))
        self._frame = bytearray(13)
        self._frame[4] = 8
        self._echo = bytearray(13)
        self._state = bytearray(_TXB0CTRL + 1)
        self._status = bytearray(1)
        self.data = memoryview(self._frame)[5:]

    def prepare(self) -> bool:
        """Drop a frame that nobody took. False while the chip is missing, or being reset."""
        state, timing = self._state, self._timing
        self._transfer(_READ_STATE, None, state)
        if state[_CANSTAT] & _MODE == _CONFIGURATION:
            self._transfer(_WRITE_TIMING, timing)
            self._transfer(_READ_STATE, None, state)
        if state[0] != timing[0] or state[1] != timing[1] or state[2] != timing[2]:
            self.close()
            return False
        if state[_TXB0CTRL] & _TXREQ:
            self._transfer(_ABORT)
        if state[_CANSTAT] & _MODE:
            self._transfer(_NORMAL_MODE)
        return True

    def send(self, can_id: int) -> None:
        """An id above 0x7FF is extended. A frame that does not read back right is dropped."""
        frame = self._frame
        if can_id > 0x7FF:
            frame[1] = can_id >> 13 & 0xE0 | _EXTENDED | can_id >> 16 & 3
            frame[0], frame[2], frame[3] = can_id >> 21, can_id >> 8 & 0xFF, can_id & 0xFF
        else:
            frame[0], frame[1] = can_id >> 3, can_id << 5 & 0xE0
        self._transfer(_LOAD_FRAME, frame)
        self._transfer(_READ_FRAME, None, self._echo)
        if self._echo == frame:
            self._transfer(_REQUEST_TO_SEND)

    def busy(self) -> int:
        self._transfer(_READ_STATUS, None, self._status)
        return self._status[0] & _STATUS_TXREQ

    def close(self) -> None:
        """A reset takes the chip off the bus."""
        self._transfer(_RESET)

    def _transfer(self, command: bytes, data: "Buffer" = None, reply: "Buffer" = None) -> None:
        spi = self._spi
        self._select.off()
        spi.write(command)
        if data:
            spi.write(data)
        if reply:
            spi.readinto(reply)
        self._select.on()
