"""Microchip MCP23S08: eight port pins on SPI (mode 0), with both address pins low."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from seams import Spi, Switch

_WRITE = const(0x40)
_READ = const(0x41)
_IODIR = const(0x00)
_IPOL = const(0x01)
_IOCON = const(0x05)
_GPIO = const(0x09)
_OLAT = const(0x0A)
_HEADER = const(2)


class Mcp23s08:
    """`inputs` is the mask of the input pins; the others are outputs and start low."""

    def __init__(self, spi: "Spi", select: "Switch", inputs: int) -> None:
        self._spi = spi
        self._select = select
        self._inputs = inputs
        self._command = bytearray((_WRITE, 0, 0))
        self._request = bytearray(_HEADER + _OLAT + 1)
        self._request[0] = _READ
        self._reply = bytearray(len(self._request))
        self.outputs = 0
        self._configure()  # its outputs have outlived our reset

    def write(self, outputs: int) -> None:
        """The next read verifies it."""
        if outputs != self.outputs:
            self.outputs = outputs
            self._send(_OLAT, outputs)

    def read(self) -> int:
        """The input pins, or -1 if the chip has lost its state, which is then sent again."""
        reply = self._reply
        self._select.off()
        self._spi.write_readinto(self._request, reply)
        self._select.on()
        as_set = reply[_HEADER + _IODIR] == self._inputs and not reply[_HEADER + _IPOL]
        if as_set and reply[_HEADER + _OLAT] == self.outputs:
            return reply[_HEADER + _GPIO] & self._inputs
        self._configure()
        return -1

    def _configure(self) -> None:
        """Noise can write to any register, and only a power cut would undo that."""
        self._send(_IOCON, 0)
        self._send(_IPOL, 0)
        self._send(_OLAT, self.outputs)
        self._send(_IODIR, self._inputs)

    def _send(self, register: int, value: int) -> None:
        self._command[1] = register
        self._command[2] = value
        self._select.off()
        self._spi.write(self._command)
        self._select.on()
