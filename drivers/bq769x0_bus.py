"""Register access to a BQ769x0 over I2C, with or without its CRC."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from seams import I2c
    from viper import ptr8

BLOCK = const(0x34)  # SYS_STAT up to the coulomb counter: everything but the factory trim

_ATTEMPTS = const(3)
_POLYNOMIAL = const(0x07)


def _crc_of_byte(crc: int) -> int:
    for _ in range(8):
        crc = (crc << 1 ^ _POLYNOMIAL if crc & 0x80 else crc << 1) & 0xFF
    return crc


CRC_TABLE = bytes(_crc_of_byte(byte) for byte in range(256))


@micropython.viper
def unpack(at: int, wire: ptr8, table: ptr8, data: ptr8, first_crc: int) -> bool:
    """Copy the data out of the (data, CRC) pairs before `at`; false if a CRC is wrong.

    Each CRC covers its own byte alone, but the first starts from `first_crc`.
    Viper keeps only the first three arguments in registers, hence their order.
    """
    at -= 2
    while at:
        if table[wire[at]] ^ wire[at + 1]:
            return False
        data[at >> 1] = wire[at]
        at -= 2
    data[0] = wire[0]
    return table[first_crc ^ wire[0]] == wire[1]


class Registers:
    """Each method tries a few times, then returns failure; none raises or allocates."""

    def __init__(self, i2c: "I2c", address: int, crc: bool) -> None:
        self._i2c = i2c
        self._address = address
        self.crc = crc
        self._write_crc, self._read_crc = CRC_TABLE[address << 1], CRC_TABLE[address << 1 | 1]
        self._pointer = bytearray(1)
        self._message = bytearray(3 if crc else 2)
        self._byte = bytearray(1)
        self.block = bytearray(BLOCK)  # good only after read_block() has returned true
        self._byte_wire = bytearray(2) if crc else self._byte
        self._block_wire = bytearray(2 * BLOCK) if crc else self.block

    def read_block(self) -> bool:
        return self._read(0, self._block_wire, self.block)

    def read(self, register: int) -> int:
        """The register's value, or -1."""
        return self._byte[0] if self._read(register, self._byte_wire, self._byte) else -1

    def write(self, register: int, value: int, verify: int = 0xFF) -> bool:
        """Write, and read the bits of `verify` back."""
        message = self._message
        message[0] = register
        message[1] = value
        if self.crc:
            message[2] = CRC_TABLE[CRC_TABLE[self._write_crc ^ register] ^ value]
        for _ in range(_ATTEMPTS):
            try:
                # The chip refuses a bad CRC with a NACK, which shows only in this count.
                if self._i2c.writeto(self._address, message) != len(message):
                    continue
            except OSError:
                return False
            if not verify:
                return True
            taken = self.read(register)
            if taken >= 0 and not (taken ^ value) & verify:
                return True
        return False

    def _read(self, register: int, wire: bytearray, data: bytearray) -> bool:
        i2c, address, pointer = self._i2c, self._address, self._pointer
        pointer[0] = register
        for _ in range(_ATTEMPTS):
            try:
                # No CRC covers the register number, so every attempt sends it anew.
                if i2c.writeto(address, pointer) != 1:
                    continue
                i2c.readfrom_into(address, wire)
            except OSError:  # silent or stuck: more tries would only delay the control step
                return False
            if wire is data or unpack(len(wire), wire, CRC_TABLE, data, self._read_crc):
                return True
        return False
