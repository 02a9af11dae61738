"""Stands in for micropython-lib's `onewire` and `ds18x20`, with their calls and their timing."""

from simulator.chips.ds18b20 import crc8
from simulator.port import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_RESET_US = 960
_BIT_US = 70


class OneWireError(Exception):
    pass


class OneWire:
    """`pin` is a Pin that the rig has a wire on. A test passes its own `wire` and `clock`."""

    crc8 = staticmethod(crc8)

    def __init__(self, pin: "Any", wire: "Any" = None, clock: "Any" = None) -> None:
        self._clock = clock or machine.clock
        self._wire = wire or machine.clock.world.rig.wires[pin.name]

    def reset(self, required: bool = False) -> bool:
        self._clock.sleep_us(_RESET_US)
        present: bool = self._wire.reset()
        if required and not present:
            raise OneWireError
        return present

    def readbit(self) -> int:
        self._clock.sleep_us(_BIT_US)
        return int(self._wire.read_bit())

    def writebit(self, bit: int) -> None:
        self._clock.sleep_us(_BIT_US)
        self._wire.write_bit(bit)

    def readinto(self, buffer: bytearray) -> None:
        self._clock.sleep_us(8 * _BIT_US * len(buffer))
        buffer[:] = bytes([self._wire.read_byte() for _ in buffer])

    def write(self, data: bytes) -> None:
        self._clock.sleep_us(8 * _BIT_US * len(data))
        for byte in data:
            self._wire.write_byte(byte)

    def writebyte(self, byte: int) -> None:
        self.write(bytes([byte]))

    def select_rom(self, rom: bytes) -> None:
        self.reset()
        self.write(b"\x55" + rom)


class DS18X20:
    def __init__(self, wire: OneWire) -> None:
        self.ow = wire

    def convert_temp(self) -> None:
        self.ow.reset(True)
        self.ow.write(b"\xcc\x44")

    def read_scratch(self, rom: bytes) -> bytearray:
        self._ask(rom, b"\xbe")
        scratchpad = bytearray(9)
        self.ow.readinto(scratchpad)
        if crc8(bytes(scratchpad)):
            raise Exception("CRC error")
        return scratchpad

    def write_scratch(self, rom: bytes, data: bytes) -> None:
        self._ask(rom, b"\x4e" + data)

    def _ask(self, rom: bytes, request: bytes) -> None:
        self.ow.reset(True)
        self.ow.select_rom(rom)
        self.ow.write(request)
