"""A daisy chain of LTC6804-1 behind an isoSPI bridge, in the 7 kHz mode, from the data sheet."""

import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from simulator.buses import SpiBus
    from simulator.dice import Dice

WRCFG, RDCFG, RDSTATB = 0x001, 0x002, 0x012
CLRCELL, CLRAUX, DIAGN = 0x711, 0x712, 0x715

_IDLE_US = 4300
_WAKE_US = 300
_WATCHDOG_US = 2_000_000
_CONVERSION_US = 2570  # the typical time and 10 %
_REFERENCE_UP_US = 4400
_FULL_SCALE = 0xDFFF
_BLEED_DROP_V = 0.06  # in the sense wires, if a cell is measured while it bleeds
# Where each read command finds its three words: cells A to D, auxiliary A and B, status A.
_GROUPS = {0x004: 0, 0x006: 3, 0x008: 6, 0x00A: 9, 0x00C: 12, 0x00E: 15, 0x010: 18}
_SEEN: "dict[bytes, bytes]" = {}


def pec15(data: bytes) -> bytes:
    """Long division by x^15 + x^14 + x^10 + x^8 + x^7 + x^4 + x^3 + 1, from a seed of 16."""
    if data not in _SEEN:
        bits = 8 * len(data)
        remainder = int.from_bytes(data, "big") << 15 ^ 16 << bits
        for bit in range(bits - 1, -1, -1):
            if remainder >> (bit + 15) & 1:
                remainder ^= 0xC599 << bit
        if len(_SEEN) > 500:
            _SEEN.clear()
        _SEEN[data] = struct.pack(">H", remainder << 1)
    return _SEEN[data]


class Ltc6804:
    """`inputs` has the input of each cell, from 0. The callables give the cells and GPIO1-5."""

    def __init__(
        self,
        dice: "Dice",
        inputs: "list[int]",
        cell_v: "Callable[[], list[float]]",
        gpio_ohm: "Callable[[], list[float]]",
    ) -> None:
        self.inputs = inputs
        self._cell_v = cell_v
        self._gpio_ohm = gpio_ohm
        self._error_v = [0.0002 * dice.gauss() for _ in inputs]
        self.reference_v = 3.0 + 0.002 * dice.gauss()
        self.die_c = 25.0
        self.open_wires: dict[int, int] = {}  # by the cells below it: how far it was pulled up
        self.silent = self.frozen = self.internal_error = self.overheated = False
        self.spoil_rate = 0.0
        self.reset()

    def reset(self) -> None:
        self.sleep()
        self._words = [0xFFFF] * 21
        self._flags = 0xFFFFFF
        self._mux_failed = True

    def sleep(self) -> None:
        self.awake_us: int | None = None  # from when its core runs
        self.fed_us = 0
        self.configuration = b"\xf8\0\0\0\0\0"
        self._pending: tuple[int, int, list[int]] | None = None  # (when, where, codes)

    def bleeding(self) -> "list[int]":
        switches = self.configuration[4] | self.configuration[5] << 8
        return [switches >> n & 1 for n in self.inputs]

    def read(self, command: int, now_us: int) -> bytes:
        self._finish(now_us)
        if command == RDCFG:
            return self.configuration
        if command == RDSTATB:
            last = 0x20 | self._mux_failed << 1 | self.overheated
            self.overheated = False
            return struct.pack("<HI", 33_000, last << 24 | self._flags)
        return struct.pack("<3H", *self._words[_GROUPS[command] : _GROUPS[command] + 3])

    def obey(self, command: int, now_us: int) -> None:
        self._finish(now_us)
        if command == CLRCELL:
            self._words[:12] = [0xFFFF] * 12
        elif command == CLRAUX:
            self._words[12:18] = [0xFFFF] * 6
        elif command == DIAGN:
            self._mux_failed = self.internal_error
        elif not (self.frozen or self._pending):
            wait_us = _CONVERSION_US + (0 if self.configuration[0] & 4 else _REFERENCE_UP_US)
            self._pending = (now_us + wait_us,) + self._convert(command)

    def _convert(self, command: int) -> "tuple[int, list[int]]":
        if command & ~0x10 == 0x360:  # ADCV
            return 0, self._cells(bool(command & 0x10))
        if command & ~0x50 == 0x328:  # ADOW
            self._pull(1 if command & 0x40 else -1)
            return 0, self._cells(bool(command & 0x10))
        if command in (0x327, 0x347):  # CVST
            return 0, [(0x9555 if command == 0x327 else 0x6AAA) ^ self.internal_error << 9] * 12
        if command == 0x560:  # ADAX
            shares = [ohm / (ohm + 10_000) for ohm in self._gpio_ohm()]
            shares = [
                share * (self.configuration[0] >> 3 + n & 1) for n, share in enumerate(shares)
            ]
            return 12, [round(1e4 * self.reference_v * share) for share in shares + [1]]
        if command == 0x56A:  # ADSTAT, the die alone
            return 19, [round((self.die_c + 273) * 75)]
        raise NotImplementedError("LTC6804 command 0x%03X" % command)

    def _pull(self, direction: int) -> None:
        """The filter capacitor of an open input takes two conversions, and keeps its charge."""
        bleeding = self.bleeding()
        for wire, pulled in self.open_wires.items():
            if not any(bleeding[max(0, wire - 1) : wire + 1]):
                pulled = pulled + direction if pulled * direction > 0 else direction
                self.open_wires[wire] = max(-2, min(pulled, 2))

    def _cells(self, while_bleeding: bool) -> "list[int]":
        volts = self._cell_v()
        if while_bleeding:
            volts = [v - _BLEED_DROP_V * on for v, on in zip(volts, self.bleeding())]
        for wire, pulled in self.open_wires.items():
            loser, winner = (wire, wire - 1) if pulled > 0 else (wire - 1, wire)
            if abs(pulled) == 2 and 0 <= loser < len(volts):
                if 0 <= winner < len(volts):
                    volts[winner] += volts[loser]
                volts[loser] = -1
        codes = [0] * 12
        for n, v, error_v in zip(self.inputs, volts, self._error_v):
            codes[n] = max(0, min(int((v + error_v) * 1e4 + 0.5), _FULL_SCALE))
        return codes

    def _finish(self, now_us: int) -> None:
        if not self._pending or now_us < self._pending[0]:
            return
        _, first, codes = self._pending
        self._pending = None
        self._words[first : first + len(codes)] = codes
        if first == 0:
            limits = int.from_bytes(self.configuration[1:4], "little")
            under, over = ((limits & 0xFFF) + 1) * 16, (limits >> 12) * 16
            self._flags = 0
            for n, code in enumerate(codes):
                if not under <= code <= over:
                    self._flags |= ((code < under) | (code > over) << 1) << 2 * n


class Chain:
    """The SPI side. `on_change` is called when a bleed switch may have moved."""

    def __init__(
        self,
        now_us: "Callable[[], int]",
        dice: "Dice",
        chips: "list[Ltc6804]",
        on_change: "Callable[[], None]",
    ) -> None:
        self._now_us = now_us
        self._dice = dice
        self.chips = chips
        self._on_change = on_change
        self.bus: SpiBus | None = None
        self._ports = 0  # how many have left their idle state
        self._active_us = -_IDLE_US
        self._reached: list[Ltc6804] = []
        self._heard = bytearray()
        self._reply = b""

    def watch(self) -> None:
        """Run the chips' watchdogs."""
        now_us = self._now_us()
        for chip in self.chips:
            if chip.awake_us is not None and now_us - chip.fed_us > _WATCHDOG_US:
                chip.sleep()
                self._on_change()

    def select(self, on: bool) -> None:
        now_us = self._now_us()
        if on:
            self._begin(now_us)
        elif len(self._heard) >= 4:
            self._end(bytes(self._heard), now_us)
        self._active_us = now_us

    def exchange(self, byte: int) -> int:
        heard = self._heard
        heard.append(byte)
        at = len(heard) - 5
        if at < 0:
            return 0xFF
        if at == 0:
            self._reply = self._answer(bytes(heard[:4]))
        return self._reply[at] if at < len(self._reply) else 0xFF

    def exchange_all(self, data: bytes) -> bytes:
        """A whole transfer, which is much faster to simulate than its bytes."""
        if self._heard:
            return bytes([self.exchange(byte) for byte in data])
        self._heard += data
        self._reply = self._answer(data[:4]) if len(data) > 4 else b""
        return (b"\xff" * 4 + self._reply + b"\xff" * len(data))[: len(data)]

    def _begin(self, now_us: int) -> None:
        """A transfer reaches the chips that are ready, and rouses the one behind them."""
        if now_us - self._active_us >= _IDLE_US:
            self._ports = 0
            self.watch()
        self._heard = bytearray()
        self._reached = []
        for count, chip in enumerate(self.chips):
            if chip.silent:
                break
            if chip.awake_us is None:
                chip.awake_us, chip.fed_us = now_us + _WAKE_US, now_us
            if now_us < chip.awake_us or count == self._ports:
                self._ports = count + 1
                break
            self._reached.append(chip)
        if self.bus and self.bus.mode != 3:
            self._reached = []

    def _listeners(self, head: bytes) -> "list[Ltc6804]":
        """What is spoiled on its way into a chip is lost to those behind it too."""
        if pec15(head[:2]) != head[2:4]:
            return []
        for count, chip in enumerate(self._reached):
            if chip.spoil_rate and self._spoiled(chip):
                return self._reached[:count]
        return self._reached

    def _answer(self, head: bytes) -> bytes:
        command, reply = head[0] << 8 | head[1], bytearray()
        if not RDCFG <= command <= RDSTATB or pec15(head[:2]) != head[2:]:
            return b""
        now_us = self._now_us()
        for chip in self._reached:
            chip.fed_us = now_us
            data = chip.read(command, now_us)
            reply += data + pec15(data)
            if chip.spoil_rate and self._spoiled(chip):
                reply[-1 - self._dice.below(8)] ^= 1 << self._dice.below(8)
        return bytes(reply)

    def _end(self, heard: bytes, now_us: int) -> None:
        command = heard[0] << 8 | heard[1]
        if RDCFG <= command <= RDSTATB:
            return
        for place, chip in enumerate(self._listeners(heard), 1):
            chip.fed_us = now_us
            if command != WRCFG:
                chip.obey(command, now_us)
            elif len(heard) >= 4 + 8 * place:  # the chain is a shift register
                block = heard[len(heard) - 8 * place :][:8]
                if pec15(block[:6]) == block[6:]:
                    chip.configuration = block[:6]
        if command == WRCFG:
            self._on_change()

    def _spoiled(self, chip: Ltc6804) -> bool:
        return self._dice.fraction() < chip.spoil_rate
