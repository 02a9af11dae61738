"""A BQ76920, BQ76930 or BQ76940, from TI's data sheet."""

from simulator.emitters import micropython, ptr8

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from simulator.dice import Dice

SYS_STAT, CELLBAL1, SYS_CTRL1, SYS_CTRL2 = 0x00, 0x01, 0x04, 0x05
PROTECT3, OV_TRIP, UV_TRIP, CC_CFG = 0x08, 0x09, 0x0A, 0x0B
VC1, BAT, TS1, CC = 0x0C, 0x2A, 0x2C, 0x32
CC_READY, XREADY, OVRD_ALERT, UV, OV = 0x80, 0x20, 0x10, 0x08, 0x04

# Which inputs carry a cell, by (groups, cells).
INPUT_MASKS = {
    (1, 3): 0x0013, (1, 4): 0x0017, (1, 5): 0x001F,
    (2, 6): 0x0273, (2, 7): 0x0277, (2, 8): 0x02F7, (2, 9): 0x02FF, (2, 10): 0x03FF,
    (3, 9): 0x4E73, (3, 10): 0x4E77, (3, 11): 0x4EF7, (3, 12): 0x5EF7,
    (3, 13): 0x5EFF, (3, 14): 0x5FFF, (3, 15): 0x7FFF,
}  # fmt: skip

BLEED_DUTY = 0.7  # the chip pauses its balancing to measure

_WRITABLE = b"\x00\x1f\x1f\x1f\x1b\xe3\x9f\x7f\xf0\xff\xff\x3f"
_FIRST_DATA_US = (250_000, 400_000, 800_000)
_TEMPERATURE_US = 2_070_000  # 2 s, on a time base that is good to 3.5 %
_BOOT_US = 10_000
_SHUTDOWN_US = 125_000  # a user found that a boot any sooner after SHIP leaves XREADY set


def crc8(data: bytes) -> int:
    """Long division by x^8 + x^2 + x + 1."""
    remainder = int.from_bytes(data, "big") << 8
    for bit in range(8 * len(data) - 1, -1, -1):
        if remainder >> (bit + 8) & 1:
            remainder ^= 0x107 << bit
    return remainder


_LONE_BYTE_CRC = bytes(crc8(bytes([byte])) for byte in range(256))


@micropython.viper
def _interleave(data: object, size: int, first_crc: object, wire: object) -> object:
    """Put each byte of `data` on the wire, followed by its CRC."""
    source, target, crc_of = ptr8(data), ptr8(wire), ptr8(first_crc)
    for at in range(size):
        target[2 * at] = source[at]
        target[2 * at + 1] = crc_of[source[at]]
        crc_of = ptr8(_LONE_BYTE_CRC)
    return None


class Bq769x0:
    """The caller sets the inputs, then calls `convert()` every `period_us`."""

    def __init__(
        self,
        now_us: "Callable[[], int]",
        dice: "Dice",
        cells: int,
        groups: int,
        address: int = 0x08,
        crc: bool = True,
    ) -> None:
        self._now_us = now_us
        self._dice = dice
        self._address = address
        self._crc = crc
        self.groups = groups
        self.inputs = [n for n in range(15) if INPUT_MASKS[groups, cells] >> n & 1]
        self._cell_registers = [VC1 + 2 * n for n in self.inputs]
        self.gain_uv = 365 + dice.below(32)
        self.offset_mv = dice.below(101) - 50
        self.period_us = 247_000 + dice.below(6000)  # its own time base
        self._first_crc = bytes(crc8(bytes([address << 1 | 1, byte])) for byte in range(256))
        self._noise = [dice.gauss() * 0.7 for _ in range(47)]
        self._conversions = 0

        self.cell_v = [0.0] * cells
        self.ts_ohm = [10_000.0] * groups
        self.die_c = 25.0
        self.shunt_v = 0.0

        self.silent = self.frozen = self.internal_error = False
        self.alert_held = False  # high, by something outside
        self.next_boot_bad = False
        self.error_v = 0.0  # of every cell reading; the data sheet allows 40 mV
        self.spoil_rate = 0.0
        self._shut_down_us = 0
        self.ship()

    def ship(self) -> None:
        """Also a power-on reset."""
        self.awake = self._top_group_dead = self._out_of_step = False
        self.balancing: list[int] = []  # the cells that bleed in the running cycle
        self.registers = registers = bytearray(0x100)
        registers[OV_TRIP], registers[UV_TRIP] = 0xAC, 0x97
        trim = self.gain_uv - 365  # the bits around it are undefined
        registers[0x50] = 0xA1 | trim >> 3 << 2
        registers[0x51] = self.offset_mv & 0xFF
        registers[0x59] = 0x15 | (trim & 7) << 5
        self._pointer = self._ship_step = self._over_us = self._under_us = 0
        self._cells_due_us = self._temperature_due_us = self._booted_us = 0

    def boot(self) -> None:
        """A pulse on TS1."""
        if not self.awake:
            self.awake = self._die_first = True
            self._booted_us = now_us = self._now_us()
            self._top_group_dead, self.next_boot_bad = self.next_boot_bad, False
            self._out_of_step = now_us < self._shut_down_us
            self._temperature_due_us = now_us + _TEMPERATURE_US
            self._pointer = SYS_CTRL1
            self._store(0x10)  # ADC_EN sets itself, and TEMP_SEL does not

    def bleeding(self) -> "list[int]":
        """0 or 1 for each cell."""
        registers = self.registers
        return [registers[CELLBAL1 + n // 5] >> n % 5 & 1 for n in self.inputs]

    def answers(self, address: int) -> bool:
        if address != self._address or self.silent or not self.awake:
            return False
        return self._now_us() >= self._booted_us + 1000

    def write(self, data: bytes) -> int:
        if len(data) > 1:
            data = self._spoil(data)
        self._pointer = data[0]
        if not self._crc:
            for value in data[1:]:
                self._store(value)
            return len(data)
        covered = bytes([self._address << 1, data[0]])
        for at in range(1, len(data) - 1, 2):
            if crc8(covered + data[at : at + 1]) != data[at + 1]:
                return at + 1
            self._store(data[at])
            covered = b""
        return len(data)

    def read(self, count: int) -> bytes:
        self._watch()
        self._keep_temperature_schedule()
        start, registers = self._pointer, self.registers
        if self._now_us() < self._booted_us + _BOOT_US:  # the trim is not loaded yet
            registers = registers[:0x50] + bytes(0xB0)
        self._pointer = (start + ((count + 1) // 2 if self._crc else count)) & 0xFF
        if not self._crc:
            return self._spoil(bytes(registers[start : start + count]))
        data, wire = registers[start : start + (count + 1) // 2], bytearray(count + 1)
        _interleave(data, len(data), self._first_crc, wire)
        return self._spoil(bytes(wire[:count]))

    def convert(self) -> None:
        registers = self.registers
        if not self.awake or self.frozen:
            return
        self._watch()
        # A balance bit takes effect with the next cycle, so a shorter pulse may do nothing.
        if self.balancing or any(registers[CELLBAL1:SYS_CTRL1]):
            self.balancing = [cell for cell, on in enumerate(self.bleeding()) if on]
        if registers[SYS_CTRL2] & 0x40:
            self._put(CC, max(-32768, min(round(self.shunt_v / 8.44e-6), 32767)) & 0xFFFF)
            registers[SYS_STAT] |= CC_READY
        if not registers[SYS_CTRL1] & 0x10:
            return
        if self._now_us() >= self._cells_due_us:
            self._convert_cells()
        if self._die_first:  # sampled at boot, before anyone could choose the thermistors
            self._convert_temperatures(True)
        self._keep_temperature_schedule()

    def temperatures_due(self) -> bool:
        """The probes will be measured before the next `convert()` is over."""
        return self._now_us() + self.period_us >= self._temperature_due_us

    def _keep_temperature_schedule(self) -> None:
        control = self.registers[SYS_CTRL1]
        if self._now_us() >= self._temperature_due_us and control & 0x10 and not self.frozen:
            late_us = (self._now_us() - self._temperature_due_us) % (8 * self.period_us)
            self._temperature_due_us = self._now_us() - late_us + 8 * self.period_us
            self._convert_temperatures(not control & 0x08)

    def _convert_temperatures(self, die: bool) -> None:
        self._die_first = False
        for group, ohm in enumerate(self.ts_ohm):
            volts = 1.2 - (self.die_c - 25) * 0.0042 if die else 3.3 * ohm / (ohm + 10_000)
            self._put(TS1 + 2 * group, round(volts / 382e-6))

    @micropython.native
    def _convert_cells(self) -> None:
        registers, noise = self.registers, self._noise
        per_volt = 1e6 / self.gain_uv
        zero = 0.5 + (self.error_v - self.offset_mv / 1000) * per_volt
        self._conversions = turn = (self._conversions + 7) % 32
        exact = [v * per_volt + zero + error for v, error in zip(self.cell_v, noise[turn:])]
        codes = list(map(int, exact))
        if self.internal_error:
            codes = [code // 3 for code in codes]
        if self._top_group_dead:
            codes = [code * (n < 5 * self.groups - 5) for code, n in zip(codes, self.inputs)]
        lowest, highest = min(codes), max(codes)
        if lowest < 0 or highest > 0x3DE1:
            codes = [max(0, min(code, 0x3DE1)) for code in codes]
            lowest, highest = min(codes), max(codes)
        for at, code in zip(self._cell_registers, codes):
            registers[at] = code >> 8
            registers[at + 1] = code & 0xFF
        self._put(BAT, sum(codes) // 4)

        under = 0x1000 | registers[UV_TRIP] << 4
        is_over = highest > 0x2008 | registers[OV_TRIP] << 4
        is_under = lowest < under and any(0x0518 <= code < under for code in codes)
        self._over_us = self._over_us + self.period_us if is_over else 0
        self._under_us = self._under_us + self.period_us if is_under else 0
        if self._over_us >= 1_000_000 << (registers[PROTECT3] >> 4 & 3):
            registers[SYS_STAT] |= OV
            registers[SYS_CTRL2] &= 0xFE
        if self._under_us >= 1_000_000 * (1, 4, 8, 16)[registers[PROTECT3] >> 6]:
            registers[SYS_STAT] |= UV
            registers[SYS_CTRL2] &= 0xFD

    def _store(self, value: int) -> None:
        registers, register = self.registers, self._pointer
        self._pointer = (register + 1) & 0xFF
        if register == SYS_STAT:
            registers[SYS_STAT] &= ~value & 0xFF
            self._watch()
        elif register <= CC_CFG and not CELLBAL1 + self.groups <= register < SYS_CTRL1:
            if register == SYS_CTRL1 and value & ~registers[SYS_CTRL1] & 0x10:
                self._cells_due_us = (
                    self._now_us() + _FIRST_DATA_US[self.groups - 1] - self.period_us
                )
            registers[register] = value & _WRITABLE[register]
        shut = value & 3 if register == SYS_CTRL1 else -1
        if shut == 2 and self._ship_step == 1:
            self.ship()
            self._shut_down_us = self._now_us() + _SHUTDOWN_US
        self._ship_step = shut

    def _watch(self) -> None:
        registers = self.registers
        if self.internal_error or self._out_of_step:
            registers[SYS_STAT] |= XREADY
            registers[SYS_CTRL2] &= 0xFC
            registers[CELLBAL1 : CELLBAL1 + 3] = bytes(3)
        if self.alert_held and not registers[SYS_STAT]:  # else the chip drives the pin itself
            registers[SYS_STAT] = OVRD_ALERT
            registers[SYS_CTRL2] &= 0xFC

    def _put(self, register: int, code: int) -> None:
        self.registers[register] = code >> 8
        self.registers[register + 1] = code & 0xFF

    def _spoil(self, data: bytes) -> bytes:
        """Flip one bit in a share of the transfers."""
        if not self.spoil_rate or self._dice.fraction() >= self.spoil_rate:
            return data
        spoiled = bytearray(data)
        spoiled[self._dice.below(len(data))] ^= 1 << self._dice.below(8)
        return bytes(spoiled)
