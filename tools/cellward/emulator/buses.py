"""I2C, SPI and UART controllers whose bytes take as long as they do on a wire."""

import collections
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol

from rp2040py.peripherals import i2c, spi, uart
from rp2040py.peripherals.peripheral import BasePeripheral

if TYPE_CHECKING:
    from cellward.emulator.chip import Chip

_CYCLE_NS = 8
# The controller times SCL's high phase only once it has seen the line rise, through its filter.
_SCL_COUNTS = (i2c.IC_FS_SCL_HCNT, i2c.IC_FS_SCL_LCNT, i2c.IC_FS_SPKLEN)
_SCL_EXTRA_CYCLES = 8
_SCL_RISE_NS = 300
_STUCK_POLL_NS = 100_000
_UART_FIFO = 32
_UART_TX_LEVEL = 4  # the SDK asks for the transmit interrupt at one eighth full
_UART_BUSY, _UART_TX_FULL = 1 << 3, 1 << 5


class I2cWire(Protocol):
    """What hangs on an I2C bus. Results that are `bool` are acknowledgements."""

    def held_low(self) -> bool: ...
    def start(self, address: int, repeated: bool) -> bool: ...
    def write(self, byte: int, last: bool) -> bool: ...
    def read(self) -> int: ...


class I2c(BasePeripheral):
    """The controller as the Pico SDK drives it: one command, then polls until that is done."""

    def __init__(self, chip: "Chip") -> None:
        super().__init__(chip.mcu, "I2C")
        self.wire: I2cWire | None = None
        self._chip = chip
        self.reset()

    def reset(self) -> None:
        self._registers: dict[int, int] = collections.defaultdict(int)
        self._received: int | None = None
        self._addressed = self._stuck = False
        self._flags = self._abort_source = 0
        self._done_ns = 0.0

    def write_uint32(self, offset: int, value: int) -> None:
        self._registers[offset] = value
        if offset == i2c.IC_DATA_CMD:
            self._command(value)
        elif offset == i2c.IC_ENABLE:
            self._received, self._stuck = None, False

    def read_uint32(self, offset: int) -> int:
        if offset == i2c.IC_RAW_INTR_STAT:
            return self._flags | i2c.R_TX_EMPTY if self._wait() else 0
        if offset == i2c.IC_TX_ABRT_SOURCE:
            return self._abort_source if self._done else 0
        if offset == i2c.IC_RXFLR:
            return int(self._done and self._received is not None)
        if offset == i2c.IC_DATA_CMD:
            byte, self._received = self._received, None
            return byte or 0
        if offset == i2c.IC_CLR_TX_ABRT:
            self._flags &= ~i2c.R_TX_ABRT
            self._abort_source = 0
        elif offset == i2c.IC_CLR_STOP_DET:
            self._flags &= ~i2c.R_STOP_DET
        return self._registers[offset]

    @property
    def _done(self) -> bool:
        return not self._stuck and self._chip.clock.nanos >= self._done_ns

    def _wait(self) -> bool:
        """Skip a polling loop's time, but never past an alarm that may raise an interrupt."""
        clock = self._chip.clock
        left_ns = _STUCK_POLL_NS if self._stuck else self._done_ns - clock.nanos
        if left_ns > 0:
            self._chip.spin(min(left_ns, clock.nanos_to_next_alarm))
        return self._done

    def _command(self, command: int) -> None:
        wire, reading = self.wire, bool(command & i2c.CMD)
        if wire and wire.held_low():
            self._stuck, self._addressed = True, False
            return
        bits = refusal = 0
        if not self._addressed or command & i2c.RESTART:
            bits += 10
            address = self._registers[i2c.IC_TAR]
            self._addressed = bool(wire and wire.start(address, self._addressed))
        if not (wire and self._addressed):
            refusal = i2c.ABRT_7B_ADDR_NOACK
        else:
            bits += 9
            if reading:
                self._received = wire.read()
            elif not wire.write(command & 0xFF, bool(command & i2c.STOP)):
                refusal = i2c.ABRT_TXDATA_NOACK
        if refusal:
            self._abort_source = refusal
            self._flags |= i2c.R_TX_ABRT
        if refusal or command & i2c.STOP:
            bits += 1
            self._addressed = False
            self._flags |= i2c.R_STOP_DET
        cycles = _SCL_EXTRA_CYCLES + sum(self._registers[count] for count in _SCL_COUNTS)
        wire_ns = bits * (cycles * _CYCLE_NS + _SCL_RISE_NS)
        self._chip.bus_ns += wire_ns
        self._done_ns = self._chip.clock.nanos + wire_ns


class Spi:
    """Adds the time of a byte to rp2040py's controller, which DMA can also feed."""

    def __init__(self, chip: "Chip", controller: Any) -> None:
        #: Takes the byte sent and gives the byte received.
        self.exchange: Callable[[int], int] = lambda byte: 0xFF
        #: Learns the clock's polarity and phase, as a mode from 0 to 3.
        self.on_mode: Callable[[int], None] = lambda mode: None
        self._chip, self._controller = chip, controller
        self._byte_sent = chip.clock.create_alarm(self._finish)
        controller.on_transmit = self._start

    def _start(self, byte: int) -> None:
        self._byte = byte
        control = self._controller.read_uint32(spi.SSPCR0)
        self.on_mode(2 * bool(control & spi.SPO) + bool(control & spi.SPH))
        divisor = self._chip.mcu.clk_peri / self._controller.clock_frequency
        byte_ns = 8e9 * divisor / self._chip.peripheral_hz
        self._chip.bus_ns += byte_ns
        self._byte_sent.schedule(byte_ns)

    def _finish(self) -> None:
        if self._controller.enabled:  # or a reset came in between
            self._controller.complete_transmit(self.exchange(self._byte))


class Uart(uart.RPUART):
    """A UART with a transmit FIFO. rp2040py's has none, and raises its transmit interrupt
    again at every check, so that `machine.UART` never leaves the handler."""

    def __init__(self, chip: "Chip", old: Any) -> None:
        super().__init__(chip.mcu, old.name, old.irq, old.dreq)
        #: Receives each byte as its start bit goes out.
        self.on_data: Callable[[bytes], object] = lambda data: None
        self._chip = chip
        self._transmit = bytearray()
        self._byte_sent = chip.clock.create_alarm(self._finish_byte)

    @property
    def baud_rate(self) -> int:
        return round(self._chip.peripheral_hz / 16 / self.baud_divider)

    def reset(self) -> None:
        super().reset()
        self._transmit.clear()
        self._byte_sent.cancel()

    @property
    def flags(self) -> int:
        flags = super().flags
        if self._transmit:
            flags = flags & ~uart.TXFE | _UART_BUSY
        return flags | _UART_TX_FULL * (len(self._transmit) >= _UART_FIFO)

    def check_interrupts(self) -> None:
        self.rp2040.set_interrupt(self.irq, bool(self._interrupt_status & self._interrupt_mask))

    def write_uint32(self, offset: int, value: int) -> None:
        if offset != uart.UARTDR:
            super().write_uint32(offset, value)
        elif len(self._transmit) < _UART_FIFO:
            self._transmit.append(value & 0xFF)
            if len(self._transmit) == 1:
                self._start_byte()

    def _start_byte(self) -> None:
        self._byte_sent.schedule(10e9 / self.baud_rate)
        self.on_data(bytes(self._transmit[:1]))

    def _finish_byte(self) -> None:
        del self._transmit[0]
        if self._transmit:
            self._start_byte()
        if len(self._transmit) == _UART_TX_LEVEL:
            self._interrupt_status |= uart.UARTTXINTR
            self.check_interrupts()
