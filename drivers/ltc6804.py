"""A chain of LTC6804-1 or LTC6811-1 cell monitors.

No conversion is waited for. A scan reads the cells that were converted after the previous one.
Between two scans `poll` runs one of the slower checks, and then starts the next conversion.
"""

import micropython
from micropython import const

from drivers.ltc6804_checks import PROBES_PER_CHIP, Checks
from drivers.monitor import (
    INTERNAL_ERROR,
    MISCOUNTED,
    OPEN_WIRE,
    OVERVOLTAGE,
    UNDERVOLTAGE,
    Monitor,
)

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from seams import Clock
    from viper import ptr8, ptr16

    from drivers.ltc6804_chain import Chain
    from drivers.thermistor import Thermistor

_RDCFG = const(0x002)
_RDSTATB = const(0x012)
_ADCV = const(0x360)  # at 7 kHz; the chip opens the bleed switches around the cell that it measures

_GPIO_RELEASED = const(0xF8)
_REFON = const(0x04)
_UV_FLAG = const(1)
_OV_FLAG = const(2)
_THSD = const(0x100)  # in the last word of status group B

_CONVERSION_MS = const(4)  # 2.6 ms at most, on a clock that counts whole milliseconds
_LIVE_CODE = const(5000)  # 0.5 V; an unused input reads 0
_IDLE_MS = const(1000)
# The chips' flags have no delay of their own. These keep them behind the firmware's limits.
_OV_DELAY_MS = const(2000)
_UV_DELAY_MS = const(4000)


def inputs_in_use(cells: int, chips: int, split: bool) -> bytes:
    """12 x chip + input for each cell, all from 0. The lower chips take the odd cells.

    A chip's cells are `split` between its two halves, or else fill it from the bottom.
    """
    inputs = b""
    for chip in range(chips):
        size = (cells + chips - 1 - chip) // chips
        lower = (size + 1) // 2 if split else size
        inputs += bytes(12 * chip + (n if n < lower else n - lower + 6) for n in range(size))
    return inputs


@micropython.viper
def convert(words: ptr16, inputs: ptr8, count: int, cell_mv: ptr16) -> object:
    for i in range(count):
        cell_mv[i] = (words[inputs[i]] + 5) * 3277 >> 15  # / 10, to within 0.4 mV at full scale
    return None


@micropython.viper
def _count_live(words: ptr16, count: int) -> int:
    live = 0
    for i in range(count):
        if words[i] > _LIVE_CODE:
            live += 1
    return live


@micropython.viper
def _flags(words: ptr16, inputs: ptr8, count: int) -> int:
    """The voltage flags of the cells, all together; an unused input always has its UV flag."""
    flags = 0
    first = 0
    for i in range(count):
        if inputs[i] >= first + 12:
            first += 12
        n = inputs[i] - first
        flags |= words[first + 1 + (n >> 3)] >> 2 * (n & 7) & 3 | words[first + 2] & _THSD
    return flags


@micropython.viper
def _pack_bleed(bleed: ptr8, inputs: ptr8, count: int, wire: ptr8, chips: int) -> object:
    for chip in range(chips):
        wire[8 * chip + 8] = 0
        wire[8 * chip + 9] = 0  # and no discharge timer, so the chip's watchdog stops the bleeding
    first = 0
    at = 8 * chips
    for i in range(count):
        if inputs[i] >= first + 12:
            first += 12
            at -= 8
        if bleed[i]:
            n = inputs[i] - first
            wire[at + (n >> 3)] |= 1 << (n & 7)
    return None


@micropython.viper
def _differs(words: ptr16, wire: ptr8, chips: int) -> bool:
    """The GPIO bits read back as pin levels, and bit 1 as the timer's pin."""
    wrong = 0
    for chip in range(chips):
        at = 8 * (chips - chip) - 4
        wrong |= (words[12 * chip] ^ (wire[at] | wire[at + 1] << 8)) & 0xFF05
        wrong |= words[12 * chip + 1] ^ (wire[at + 2] | wire[at + 3] << 8)
        wrong |= (words[12 * chip + 2] ^ (wire[at + 4] | wire[at + 5] << 8)) & 0x0FFF
    return wrong != 0


class Ltc6804(Monitor):
    """`inputs` comes from `inputs_in_use`. `clock` has `ticks_ms` and `ticks_diff`."""

    def __init__(
        self, chain: "Chain", inputs: bytes, thermistor: "Thermistor", clock: "Clock"
    ) -> None:
        super().__init__(len(inputs), PROBES_PER_CHIP * chain.chips)
        self.chain = chain
        self.inputs = inputs
        self.checks = Checks(self, thermistor)
        self._clock = clock
        self._since = clock.ticks_ms()  # the last stage of a check
        self._awake = self._converting = self._late = False
        self._configured = self._was_reset = False
        self._unwatched = False  # there are more cells than the settings say
        self._over_ms = self._under_ms = self._refusals = 0
        self._set_all(0, _GPIO_RELEASED)

    def attach(self, cell_mv: "memoryview", probe_dc: "memoryview", bleed: "memoryview") -> None:
        Monitor.attach(self, cell_mv, probe_dc, bleed)
        self.checks.probe_dc = probe_dc

    def set_trips(self, over_mv: int, under_mv: int) -> None:
        over, under = over_mv * 10 // 16, under_mv * 10 // 16 - 1
        self._set_all(1, under & 0xFF)
        self._set_all(2, (over & 0x0F) << 4 | under >> 8)
        self._set_all(3, over >> 4)

    def scan(self, dt_ms: int) -> None:
        Monitor.scan(self, dt_ms)
        checks = self.checks
        if checks.new_temperatures:
            checks.new_temperatures = False
            self.temp_age_ms = 0
        self.chain.wake(not self._awake)
        if not self._awake or self._was_reset:
            self._start()
        elif checks.busy():
            if self._late:  # nothing is polling; the cells must not wait for that
                checks.abandon()
                self._start_conversion()
            self._late = not self._late
        else:
            self._late = False
            if self._converting:
                self._take_cells(dt_ms)
            checks.plan()
        self.alarms = (
            INTERNAL_ERROR * (checks.failed() or self._refusals > 1 or self._unwatched)
            | OVERVOLTAGE * (self._over_ms >= _OV_DELAY_MS)
            | UNDERVOLTAGE * (self._under_ms >= _UV_DELAY_MS)
        )
        self.findings = OPEN_WIRE * (checks.open_wire >= 0) | MISCOUNTED * self._unwatched

    def poll(self, dt_ms: int) -> int:
        """One stage of a check. Returns how many milliseconds the next can wait."""
        clock, checks = self._clock, self.checks
        if not checks.busy():
            return _IDLE_MS
        waited_ms = clock.ticks_diff(clock.ticks_ms(), self._since)
        if 0 <= waited_ms < _CONVERSION_MS:
            return int(_CONVERSION_MS - waited_ms)
        self.chain.wake()
        checks.advance()
        self._since = clock.ticks_ms()
        if checks.busy():
            return _CONVERSION_MS
        self._start_conversion()
        return _IDLE_MS

    def write_bleed(self) -> None:
        if self._awake:
            self.chain.wake()
            self.configure(not self.checks.undisturbed)

    def configure(self, may_bleed: bool) -> bool:
        """Read the configuration back, and send it until the chips have it."""
        chain = self.chain
        count = self.cells if may_bleed else 0
        _pack_bleed(self._bleed, self.inputs, count, chain.configuration, chain.chips)
        for _ in range(3):
            answers = chain.read(_RDCFG)
            if answers and not _differs(chain.words, chain.configuration, chain.chips):
                self._refusals = 0
                self._configured = True
                return True
            for chip in range(chain.chips if answers and self._configured else 0):
                if not chain.words[12 * chip] & _REFON:
                    self._was_reset = True
            chain.write_configuration()  # also for the chips below a break
            if not answers:
                return False
        self._refusals = min(self._refusals + 1, 2)
        return False

    def sleep(self) -> None:
        """Two seconds of silence then put the chips to sleep."""
        Monitor.sleep(self)
        self.checks.abandon()
        if self._awake:
            self._set_all(0, _GPIO_RELEASED)
            self.chain.wake()
            self.configure(False)
        self._awake = self._converting = False

    def _start(self) -> None:
        """Nothing is believed until the chips have passed their self-test."""
        Monitor.sleep(self)
        self._awake = True
        self._was_reset = self._configured = False
        self._set_all(0, _GPIO_RELEASED | _REFON)
        self.configure(False)
        self.checks.restart()

    def _start_conversion(self) -> None:
        self.chain.wake()  # working out the temperatures can take long enough for it to idle
        self._converting = self.chain.clear_cells()
        self.chain.command(_ADCV)

    def _take_cells(self, dt_ms: int) -> None:
        chain = self.chain
        self._converting = False
        if not chain.read_cells() or chain.count(12, 0xFFFF) or not self.checks.passed():
            return
        self._unwatched = _count_live(chain.words, len(chain.words)) > self.cells
        if self._unwatched:
            return
        convert(chain.words, self.inputs, self.cells, self._cell_mv)
        self.cell_age_ms = 0
        if chain.read(_RDSTATB):
            flags = _flags(chain.words, self.inputs, self.cells)
            self._over_ms = min(self._over_ms + dt_ms, _OV_DELAY_MS) if flags & _OV_FLAG else 0
            self._under_ms = min(self._under_ms + dt_ms, _UV_DELAY_MS) if flags & _UV_FLAG else 0
            if flags & _THSD:
                self.checks.overheated()

    def _set_all(self, byte: int, value: int) -> None:
        for chip in range(self.chain.chips):
            self.chain.configuration[4 + 8 * chip + byte] = value
