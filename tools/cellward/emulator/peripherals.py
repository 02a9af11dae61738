"""Quicker or truer versions of the registers that the firmware touches most.

Each access to a peripheral is a call into Python, so these set the emulator's speed.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from rp2040py import sio
from rp2040py.peripherals import adc, ssi, timer
from rp2040py.peripherals.peripheral import BasePeripheral

if TYPE_CHECKING:
    from cellward.emulator.chip import Chip

_CONVERSION_NS = 2_000
_DIVIDER_READY, _DIVIDER_DIRTY = 1, 2
# Typical times of the Pico's W25Q16JV, which MicroPython spends with interrupts off.
_FLASH_BUSY_NS = {
    ssi.CMD_PAGE_PROGRAM: 400_000,
    ssi.CMD_SECTOR_ERASE: 45_000_000,
    ssi.CMD_BLOCK_ERASE: 150_000_000,
}


class Sio(sio.RPSIO):
    """Adds short paths for the locks and the divider, which every name look-up uses."""

    def __init__(self, mcu: Any) -> None:
        super().__init__(mcu)
        #: Gives the levels of all pins, one bit each.
        self.read_pins: Callable[[], int] = lambda: mcu.gpio_values

    def read_uint32(self, offset: int) -> int | float:
        if offset == sio.DIV_CSR:
            return self.div_csr
        if offset == sio.DIV_REMAINDER:
            return self.div_remainder
        if offset == sio.DIV_QUOTIENT:
            self.div_csr = _DIVIDER_READY
            return self.div_quotient
        if offset >= sio.SPINLOCK0:
            return 1  # with one core, a lock is always free
        if offset == sio.CPUID:
            return 0
        if offset == sio.GPIO_IN:
            return self.read_pins()
        return super().read_uint32(offset)

    def write_uint32(self, offset: int, value: int) -> None:
        if offset == sio.DIV_UDIVIDEND:
            self.div_dividend = value
        elif offset == sio.DIV_UDIVISOR:
            self.div_divisor = value
        else:
            if offset < sio.SPINLOCK0:
                super().write_uint32(offset, value)
            return
        if self.div_divisor:
            self.div_quotient, self.div_remainder = divmod(self.div_dividend, self.div_divisor)
            self.div_csr = _DIVIDER_READY | _DIVIDER_DIRTY
        else:
            self.update_hardware_divider(signed=False)

    def update_hardware_divider(self, signed: bool) -> None:
        super().update_hardware_divider(signed)
        self.rp2040.core.cycles -= 8  # the SDK's delay loop counts them; twice would be wrong


class Timer(timer.RPTimer):
    """Fires on the microsecond. rp2040py's fires up to 1 us early, and the SDK then spins."""

    def start_at(self, ms: int) -> None:
        self._epoch_nanos = self.clock.nanos - ms * 1_000_000

    def read_uint32(self, offset: int) -> int:
        if offset == timer.TIMERAWL:
            return int(self.clock.nanos - self._epoch_nanos) // 1000 & 0xFFFFFFFF
        if offset == timer.TIMERAWH:
            return int(self.clock.nanos - self._epoch_nanos) // 1000 >> 32
        return super().read_uint32(offset)

    def write_uint32(self, offset: int, value: int) -> None:
        super().write_uint32(offset, value)
        if offset in timer.ALARM_REGS:
            micros, nanos = divmod(int(self.clock.nanos - self._epoch_nanos), 1000)
            wait_ns = (value - micros & 0xFFFFFFFF) * 1000 - nanos
            self.alarms[timer.ALARM_REGS.index(offset)].clock_alarm.schedule(max(0, wait_ns))


class Adc(BasePeripheral):
    """Single conversions, which is all that `machine.ADC` starts."""

    def __init__(self, chip: "Chip") -> None:
        super().__init__(chip.mcu, "ADC")
        #: Gives a channel's 12-bit code.
        self.convert: Callable[[int], int] = lambda channel: 0
        self._chip = chip
        self.reset()

    def reset(self) -> None:
        self._control = self._result = 0

    def read_uint32(self, offset: int) -> int:
        if offset == adc.CS:
            return self._control | adc.CS_READY
        return self._result if offset == adc.RESULT else 0

    def write_uint32(self, offset: int, value: int) -> None:
        if offset == adc.CS:
            self._control = value & ~adc.CS_START_ONE
            if value & adc.CS_START_ONE:
                self._result = self.convert(value >> adc.CS_AINSEL_SHIFT & adc.CS_AINSEL_MASK)
                self._chip.spin(_CONVERSION_NS)


class FlashTiming:
    """Makes erasing and programming the flash take their time."""

    def __init__(self, chip: "Chip") -> None:
        #: Counts erased sectors and programmed pages.
        self.writes = 0
        self._chip = chip
        self._apply = chip.mcu.ssi._apply_command
        chip.mcu.ssi._apply_command = self._finish_command

    def _finish_command(self) -> None:
        command = self._chip.mcu.ssi._tx_buffer
        busy_ns = _FLASH_BUSY_NS.get(command[0], 0) if command else 0
        self._apply()
        if busy_ns:
            self.writes += 1
            self._chip.spin(busy_ns)
