"""TI BQ76920, BQ76930 and BQ76940 cell monitors."""

import micropython
from micropython import const

from drivers.monitor import (
    BLEED_UNCONFIRMED,
    INTERNAL_ERROR,
    MISCOUNTED,
    NEVER_MS,
    OVERRIDE,
    OVERVOLTAGE,
    UNDERVOLTAGE,
    Monitor,
)

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from viper import ptr8, ptr16

    from drivers.bq769x0_bus import Registers
    from drivers.thermistor import Thermistor

_SYS_STAT = const(0x00)
_CELLBAL1 = const(0x01)
_SYS_CTRL1 = const(0x04)
_SYS_CTRL2 = const(0x05)
_PROTECT1 = const(0x06)
_PROTECT2 = const(0x07)
_PROTECT3 = const(0x08)
_OV_TRIP = const(0x09)
_UV_TRIP = const(0x0A)
_CC_CFG = const(0x0B)
_VC1 = const(0x0C)
_BAT = const(0x2A)
_TS1 = const(0x2C)
_ADCGAIN1 = const(0x50)
_ADCOFFSET = const(0x51)
_ADCGAIN2 = const(0x59)

_CC_READY = const(0x80)
_XREADY = const(0x20)
_ADC_EN = const(0x10)
_TEMP_SEL = const(0x08)
_CC_EN = const(0x40)
_CC_CFG_VALUE = const(0x19)  # TI requires it; a chip that has been reset reads 0

_TS_FULL_SCALE = const(8639)  # 3.3 V at 382 uV
_TS_SETTLE_MS = const(2200)  # a conversion every 2 s, on a time base that is good to 3.5 %
_TS_TRUSTED_MS = const(1000)  # after the last sign that the chip converts
_TS_GAP_MS = const(1150)  # longer than a round of four scans
_DIE_EVERY_MS = const(60_000)
_REVIVE_EVERY_MS = const(1000)
_SHUTDOWN_MS = const(300)  # a boot too soon after SHIP leaves the upper groups out of step
_FROZEN_MS = const(3000)
_XREADY_WAIT_MS = const(3000)
_UNWATCHED_MV = const(1500)


def inputs_in_use(cells: int, groups: int) -> bytes:
    """The input of each cell, from 0. A group of 4 shorts its 4th input, one of 3 its 3rd too."""
    if not 3 * groups <= cells <= 5 * groups:
        raise ValueError("a BQ769%d0 takes %d to %d cells" % (groups + 1, 3 * groups, 5 * groups))
    inputs = b""
    for group in range(groups):
        size = (cells + groups - 1 - group) // groups
        inputs += bytes(5 * group + n for n in range(5) if n < size - 1 or n == 4)
    return inputs


@micropython.viper
def convert(count: int, block: ptr8, inputs: ptr8, cell_mv: ptr16, trim: int) -> object:
    """`trim` is the gain in mV/65536 per code, above a byte with the offset in mV plus 128."""
    gain = trim >> 8
    offset = ((trim & 0xFF) - 128 << 16) + 0x8000  # with the half that rounds
    while count:
        count -= 1
        at = (inputs[count] << 1) + _VC1
        scaled = ((block[at] & 0x3F) << 8 | block[at + 1]) * gain + offset
        cell_mv[count] = 0 if scaled >> 31 else scaled >> 16  # never negative
    return None


@micropython.viper
def _pack_bleed(bleed: ptr8, inputs: ptr8, count: int, wanted: ptr8, pulse: int) -> int:
    """Cells beside a shorted input are neighbours too, so neighbours are judged by cell."""
    bits = 0
    previous = 0
    for i in range(count):
        asked = bleed[i] if pulse < 0 else pulse >> i & 1
        previous = 1 if asked and not previous else 0
        bits |= previous << inputs[i]
    wanted[_CELLBAL1] = bits & 0x1F
    wanted[_CELLBAL1 + 1] = bits >> 5 & 0x1F
    wanted[_CELLBAL1 + 2] = bits >> 10
    return bits


@micropython.viper
def _first_difference(block: ptr8, wanted: ptr8, checked: ptr8) -> int:
    for register in range(_CELLBAL1, _CC_CFG + 1):
        if (block[register] ^ wanted[register]) & checked[register]:
            return register
    return 0


def _ts_code(block: bytearray, group: int) -> int:
    at = _TS1 + 2 * group
    return (block[at] & 0x3F) << 8 | block[at + 1]


def die_dc(code: int) -> int:
    """1.200 V at 25 degC, falling by 4.2 mV per degree."""
    return 250 - (code * 382 - 1_200_000 + 210) // 420


class Bq769x0(Monitor):
    """`groups` is 1, 2 or 3 for the BQ76920, 30 or 40. `revive` frees the bus and pulses TS1."""

    DIE_ERROR_DC = 120  # its sensor is not trimmed: 1.15 to 1.25 V at 25 degC

    def __init__(
        self,
        registers: "Registers",
        cells: int,
        groups: int,
        thermistor: "Thermistor",
        revive: "Callable[[], None]",
    ) -> None:
        super().__init__(cells, groups)
        self._registers = registers
        self._inputs = inputs_in_use(cells, groups)
        self._thermistor = thermistor
        self._revive = revive
        # The whole configuration is compared with every block read, and mended if it differs.
        self._wanted = wanted = bytearray(_CC_CFG + 1)
        self._checked = bytearray(b"\x00\x00\x00\x00\x18\x40\x9f\x7f\xf0\xff\xff\x3f")
        for group in range(groups):
            self._checked[_CELLBAL1 + group] = 0x1F
        wanted[_SYS_CTRL2] = _CC_EN  # its ready flag is the only proof that the chip converts
        wanted[_PROTECT1], wanted[_PROTECT2] = 0x9F, 0x7F  # shunt trips as far off as they go
        wanted[_PROTECT3] = 0x50  # OV after 2 s, UV after 4 s: behind the firmware's own delays
        wanted[_CC_CFG] = _CC_CFG_VALUE
        self.gain_uv = self.offset_mv = 0  # the factory trim; a gain of 0 means not started
        self._over_mv, self._under_mv = 4250, 2500
        self._revive_in_ms = _SHUTDOWN_MS  # the driver before us may just have sent it to SHIP
        self._if_silent = BLEED_UNCONFIRMED  # it has no time-out, and may have outlived us
        self._due_ms = self._ts_due_ms = 0  # until cell and TS data count; then negative
        self._trim = self._turn = self._error_ms = 0
        self._answers = self._vetted = False
        self._first_ts = [0, 0, 0]

    def set_trips(self, over_mv: int, under_mv: int) -> None:
        self._over_mv, self._under_mv = over_mv, under_mv
        if self.gain_uv:
            self._wanted[_OV_TRIP] = self._trip_code(over_mv, 0x2000)
            self._wanted[_UV_TRIP] = self._trip_code(under_mv, 0x1000)

    def trips_mv(self) -> "tuple[int, int]":
        """The thresholds that the chip really took."""
        over = 0x2008 | self._wanted[_OV_TRIP] << 4
        under = 0x1000 | self._wanted[_UV_TRIP] << 4
        return (
            over * self.gain_uv // 1000 + self.offset_mv,
            under * self.gain_uv // 1000 + self.offset_mv,
        )

    def scan(self, dt_ms: int) -> None:
        Monitor.scan(self, dt_ms)
        self.alarms = self.findings = 0
        if self._revive_in_ms:
            self._revive_in_ms = max(0, self._revive_in_ms - dt_ms)
        self._answers = answers = self._registers.read_block() and self._take_block(dt_ms)
        if self._error_ms:
            self.alarms = INTERNAL_ERROR
        if not answers:
            self.findings = self._if_silent
            if not self._revive_in_ms:
                self._revive_in_ms = _REVIVE_EVERY_MS
                self._revive()

    def write_bleed(self) -> None:
        wanted = self._wanted
        bleeds = _pack_bleed(self._bleed, self._inputs, self.cells, wanted, self.test_bleed)
        if self._answers:
            register = _first_difference(self._registers.block, wanted, self._checked)
            self._if_silent = BLEED_UNCONFIRMED if bleeds or 0 < register < _SYS_CTRL1 else 0
            if register:
                self._mend()

    def sleep(self) -> None:
        """SHIP mode, which also clears every register."""
        Monitor.sleep(self)
        self.gain_uv = self._revive_in_ms = self._error_ms = 0
        self._answers = False
        registers = self._registers
        for _ in range(3):
            heard = 0
            for step in (0, 1, 2):
                heard += registers.write(_SYS_CTRL1, step, 0)
            if registers.read(_SYS_CTRL1) < 0:
                if heard == 3:  # otherwise the silence may as well be the bus's
                    self._if_silent = 0
                break
        self.findings = self._if_silent

    def _reset(self) -> bool:
        """SHIP and a boot are the only reset that it has."""
        erred = self._error_ms > 0
        self.sleep()
        self._revive_in_ms, self._error_ms = _SHUTDOWN_MS, int(erred)
        return False

    def _take_block(self, dt_ms: int) -> bool:
        block = self._registers.block
        if not self.gain_uv or block[_CC_CFG] != _CC_CFG_VALUE:
            return self._start()
        status = block[_SYS_STAT]
        self._error_ms = error_ms = self._error_ms + dt_ms if status & _XREADY else 0
        if error_ms > 2 * _XREADY_WAIT_MS:
            return self._reset()
        # Clear only what was seen. The write also proves that the bus outlived the read:
        # a data line that sticks low reads as zeros, and zeros have a good CRC.
        handled = status & ~_XREADY if error_ms < _XREADY_WAIT_MS else status
        if not self._registers.write(_SYS_STAT, handled, 0):
            return False
        self.alarms = status & (OVERVOLTAGE | UNDERVOLTAGE | OVERRIDE)
        self._due_ms = due_ms = self._due_ms - dt_ms
        if self._ts_due_ms > -NEVER_MS:
            self._ts_due_ms -= dt_ms
        if status & _XREADY:
            self.cell_age_ms = NEVER_MS
            self._due_ms = 0
        elif due_ms <= 0:
            converts = status & _CC_READY and block[_SYS_CTRL1] & _ADC_EN
            if (self._vetted or self._vet(block)) and converts:
                convert(self.cells, block, self._inputs, self._cell_mv, self._trim)
                self.cell_age_ms = self._due_ms = due_ms = 0
            elif due_ms < -_FROZEN_MS:
                return self._reset()
            if due_ms > -_TS_TRUSTED_MS:
                self._take_temperatures(block)
        return True

    def _vet(self, block: bytearray) -> bool:
        """Whether the first cell data after a boot can be believed."""
        for at in range(_VC1, _VC1 + 10 * self.probes, 10):
            if not block[at] | block[at + 2] | block[at + 8]:  # a group that booted badly
                return False
        trim = self._read_trim()  # again, for the chip may still have been booting at the start
        if not trim or trim != self._read_trim():
            return False
        # BAT sums every input, so it shows a cell that the settings leave unwatched.
        convert(self.cells, block, self._inputs, self._cell_mv, trim)
        code = block[_BAT] << 8 | block[_BAT + 1]
        pack_mv = code * self.gain_uv // 250 + self.cells * self.offset_mv
        if pack_mv - sum(self._cell_mv) > _UNWATCHED_MV:
            self.alarms, self.findings, self._due_ms = INTERNAL_ERROR, MISCOUNTED, 0
            return False
        self._vetted = code > 0
        return True

    def _read_trim(self) -> int:
        """As `convert` takes it, or 0 if the chip does not answer."""
        registers = self._registers
        high, low = registers.read(_ADCGAIN1), registers.read(_ADCGAIN2)
        offset = registers.read(_ADCOFFSET)
        if high | low | offset < 0:
            return 0
        self.gain_uv = 365 + ((high & 0x0C) << 1 | low >> 5)
        self.offset_mv = (offset ^ 0x80) - 0x80
        self._trim = (self.gain_uv * 65536 + 500) // 1000 << 8 | self.offset_mv + 128
        self.set_trips(self._over_mv, self._under_mv)
        return self._trim

    def _start(self) -> bool:
        """Configure a chip that was asleep, was reset, or has outlived a reset of ours."""
        registers, wanted = self._registers, self._wanted
        Monitor.sleep(self)
        self._vetted = False
        self._due_ms = (250, 400, 800)[self.probes - 1]  # until the first cell data
        self._ts_due_ms = 0 if registers.block[_SYS_CTRL1] & _TEMP_SEL else _TS_SETTLE_MS
        wanted[_SYS_CTRL1] = _ADC_EN | _TEMP_SEL
        for group in range(3):
            wanted[_CELLBAL1 + group] = self._first_ts[group] = 0
            if group >= self.probes:  # if the settings are lost, it may be a larger chip
                registers.write(_CELLBAL1 + group, 0, 0)
        if self._read_trim() and self._mend() and registers.write(_SYS_STAT, 0xBF, 0):
            return True
        self.gain_uv = 0
        return False

    def _mend(self) -> bool:
        registers, wanted, checked = self._registers, self._wanted, self._checked
        block = registers.block
        while True:
            register = _first_difference(block, wanted, checked)
            if not register:
                return True
            # With a CRC no wrong value can arrive, so the next scan will do for a bleed switch.
            verify = 0 if registers.crc and register < _SYS_CTRL1 else checked[register]
            if not registers.write(register, wanted[register], verify):
                return False
            block[register] = wanted[register]

    def _take_temperatures(self, block: bytearray) -> None:
        """The TS registers hold the thermistors or the dies, never both."""
        if (block[_SYS_CTRL1] ^ self._wanted[_SYS_CTRL1]) & _TEMP_SEL:
            self._ts_due_ms = _TS_SETTLE_MS
        if self._ts_due_ms > 0:
            if self.temp_age_ms < NEVER_MS or not self._converted_twice(block):
                return
            self._ts_due_ms = 0
        if not block[_SYS_CTRL1] & _TEMP_SEL:
            self.die_dc = -1000
            for group in range(self.probes):
                self.die_dc = max(self.die_dc, die_dc(_ts_code(block, group)))
        elif self._ts_due_ms > -_DIE_EVERY_MS:
            self._convert_probes(block)
            return
        self._wanted[_SYS_CTRL1] ^= _TEMP_SEL
        self._ts_due_ms = _TS_SETTLE_MS

    def _converted_twice(self, block: bytearray) -> bool:
        """It boots measuring its dies, so only a group's second value is surely a thermistor's."""
        first, changed = self._first_ts, 0
        for group in range(self.probes):
            code = _ts_code(block, group)
            first[group] = first[group] or code
            changed += code != first[group]
        return changed == self.probes

    def _convert_probes(self, block: bytearray) -> None:
        """To keep the step short, a scan converts one probe, and the last of a round only calls
        them new. After a gap they all come at once.
        """
        after_gap = self.temp_age_ms > _TS_GAP_MS
        group = 0 if after_gap else self._turn
        while group < self.probes:
            code = _ts_code(block, group)
            self._probe_dc[group] = self._thermistor.temp_dc(code, _TS_FULL_SCALE)
            self._turn = group = group + 1
            if not after_gap:
                return
        self._turn = self.temp_age_ms = 0

    def _trip_code(self, mv: int, base: int) -> int:
        """Only the middle 8 bits are stored; out of range they would wrap, so clamp first."""
        code = (mv - self.offset_mv) * 1000 // self.gain_uv
        return max(0, min(code - base, 0xFFF)) >> 4
