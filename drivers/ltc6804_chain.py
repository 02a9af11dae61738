"""Commands to a daisy chain of LTC6804-1 or LTC6811-1, on SPI in mode 3 at up to 1 MHz."""

from array import array

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from seams import Spi, Switch
    from viper import ptr8, ptr16

NOT_CONVERTED = const(0xFFFF)

_WRCFG = const(0x001)
_RDCVA = const(0x004)
_CLRCELL = const(0x711)

_ATTEMPTS = const(3)
_POLYNOMIAL = const(0x4599)
_SEED = const(16)
_WAKE_BYTES = const(50)  # 400 us, for a core to leave its sleep


def _pec_of_byte(byte: int) -> int:
    pec = byte << 7
    for _ in range(8):
        pec = (pec << 1 ^ _POLYNOMIAL if pec & 0x4000 else pec << 1) & 0x7FFF
    return pec


_PEC_TABLE = array("H", (_pec_of_byte(byte) for byte in range(256)))


@micropython.viper
def seal(wire: ptr8, at: int, size: int) -> object:
    """Put their PEC15 behind the `size` bytes that start at `at`."""
    table = ptr16(_PEC_TABLE)
    pec = _SEED
    for i in range(at, at + size):
        pec = (pec << 8 ^ table[pec >> 7 ^ wire[i]]) & 0x7FFF
    wire[at + size] = pec >> 7
    wire[at + size + 1] = pec << 1 & 0xFF
    return None


@micropython.viper
def unpack(wire: ptr8, words: ptr16, chips: int, first: int) -> int:
    """Copy each chip's three words to `words[12 * chip + first]` and on, until a PEC is wrong.

    Returns the number of good chips.
    """
    table = ptr16(_PEC_TABLE)
    for chip in range(chips):
        at = 4 + 8 * chip
        pec = _SEED
        for i in range(at, at + 6):
            pec = (pec << 8 ^ table[pec >> 7 ^ wire[i]]) & 0x7FFF
        if pec << 1 != (wire[at + 6] << 8 | wire[at + 7]):
            return chip
        for i in range(3):
            words[12 * chip + first + i] = wire[at + 2 * i] | wire[at + 2 * i + 1] << 8
    return chips


@micropython.viper
def count_equal(words: ptr16, chips: int, each: int, value: int) -> int:
    """How many of every chip's first `each` words have this value."""
    count = 0
    for chip in range(chips):
        for i in range(each):
            if words[12 * chip + i] == value:
                count += 1
    return count


class Chain:
    """Nothing here raises or allocates. Call `wake` after any pause of 4 ms or more."""

    def __init__(self, spi: "Spi", select: "Switch", chips: int) -> None:
        self._spi = spi
        self._select = select
        self.chips = chips
        self.answering = chips  # as of the last read, counted from the host
        self.words = array("H", bytes(24 * chips))  # what was read: 12 words per chip
        self.configuration = bytearray(4 + 8 * chips)  # as sent, so the last chip comes first
        self.configuration[1] = _WRCFG
        seal(self.configuration, 0, 2)
        self._command = bytearray(4)
        self._request = bytearray(b"\xff" * (4 + 8 * chips))
        self._reply = bytearray(4 + 8 * chips)
        self._long_pulse = b"\xff" * _WAKE_BYTES

    def wake(self, from_sleep: bool = False) -> None:
        """Each pulse reaches one more chip."""
        pulse = self._long_pulse if from_sleep else b"\xff"
        for _ in range(self.chips):
            self._send(pulse)

    def command(self, code: int) -> None:
        """Nothing acknowledges a command, and repeating one does no harm, so it goes twice."""
        self._send(_addressed(self._command, code))
        self._send(self._command)

    def write_configuration(self) -> None:
        for chip in range(self.chips):
            seal(self.configuration, 4 + 8 * chip, 6)
        self._send(self.configuration)

    def read(self, code: int, first: int = 0) -> bool:
        """Read a register group into each chip's three `words` from `first`."""
        request, reply, select = _addressed(self._request, code), self._reply, self._select
        self.answering = 0
        for attempt in range(_ATTEMPTS):
            select.off()
            self._spi.write_readinto(request, reply)
            select.on()
            self.answering = max(self.answering, unpack(reply, self.words, self.chips, first))
            if self.answering == self.chips:
                return True
            self.wake(attempt == 1)
        return False

    def read_cells(self) -> bool:
        group = 0
        while group < 4 and self.read(_RDCVA + 2 * group, 3 * group):
            group += 1
        return group == 4

    def clear_cells(self) -> bool:
        """Without this, a lost conversion would leave old values under a good PEC."""
        self.command(_CLRCELL)
        return self.read(_RDCVA) and self.count(3, NOT_CONVERTED) == 3 * self.chips

    def count(self, each: int, value: int) -> int:
        return count_equal(self.words, self.chips, each, value)

    def _send(self, data: "bytes | bytearray") -> None:
        self._select.off()
        self._spi.write(data)
        self._select.on()


def _addressed(wire: bytearray, code: int) -> bytearray:
    wire[0] = code >> 8
    wire[1] = code & 0xFF
    seal(wire, 0, 2)
    return wire
