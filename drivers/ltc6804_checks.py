"""What an LTC6804 chain measures besides its cells: probes, dies, open wires and its own health.

A check is a row of stages. Each stage reads what the one before started, and starts one
conversion at most. The checks take turns, one between two scans.
"""

from array import array

import micropython
from micropython import const

from drivers.ltc6804_chain import NOT_CONVERTED

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from seams import Buffer
    from viper import ptr8, ptr16

    from drivers.ltc6804 import Ltc6804
    from drivers.thermistor import Thermistor

PROBES_PER_CHIP = const(3)  # on GPIO1 to 3, below 10 kohm from the second reference

_RDAUXA = const(0x00C)
_RDAUXB = const(0x00E)
_RDSTATA = const(0x010)
_RDSTATB = const(0x012)
_CLRAUX = const(0x712)
_DIAGN = const(0x715)
# The conversions, all at 7 kHz.
_ADOW_UP = const(0x368)
_ADOW_DOWN = const(0x328)
_ADAX = const(0x560)
_ADSTAT_DIE = const(0x56A)
_CVST_1 = const(0x327)  # gives 0x9555 in every cell register
_CVST_2 = const(0x347)  # and this 0x6AAA

_MUXFAIL = const(0x200)  # in the last word of status group B
_THSD = const(0x100)
_REFERENCE_LOW = const(29_800)  # 2.985 to 3.015 V, and the error of measuring it
_REFERENCE_HIGH = const(30_200)
_OPEN_WIRE_CODES = const(4000)  # 400 mV
_FAILED = const(2)  # bad verdicts in a row

# The bits of `_due`, in the order in which they run.
_SELF_TEST = const(1)
_PROBES = const(2)
_DIES = const(4)
_WIRES = const(8)


@micropython.viper
def first_open_wire(up: ptr16, down: ptr16, inputs: ptr8, count: int) -> int:
    """The number of cells below the first open wire, or -1, by the data sheet's rule."""
    first = -12
    for i in range(count):
        n = inputs[i]
        if n >= first + 12:  # a chip's lowest cell
            first += 12
            if not up[n]:
                return i
        elif up[n] - down[n] < -_OPEN_WIRE_CODES:
            return i
        if not down[n] and (i + 1 == count or inputs[i + 1] >= first + 12):
            return i + 1
    return -1


class Checks:
    def __init__(self, monitor: "Ltc6804", thermistor: "Thermistor") -> None:
        self._monitor = monitor
        self._chain = monitor.chain
        self._thermistor = thermistor
        self.probe_dc: Buffer = None
        self._pulled_up = array("H", monitor.chain.words)
        self._test = _CVST_1
        self._turn = _SELF_TEST
        self._due = self._stage = 0
        self._adc_faults = self._reference_faults = 0
        self._tested = self.new_temperatures = False
        self.open_wire = -1  # how many cells lie below it
        self.undisturbed = False  # the running check needs the bleed switches off

    def passed(self) -> bool:
        """The cell readings can be believed."""
        return self._tested and not (self._adc_faults or self._reference_faults)

    def failed(self) -> bool:
        return self._adc_faults >= _FAILED or self._reference_faults >= _FAILED

    def overheated(self) -> None:
        """A chip has shut itself down for heat. The next good self-test ends the failure."""
        self._adc_faults = _FAILED

    def restart(self) -> None:
        self.abandon()
        self._tested = False
        self._due = _SELF_TEST | _PROBES | _DIES | _WIRES

    def plan(self) -> None:
        """A check that found something is repeated at once, to confirm or to clear it."""
        self._turn = self._turn << 1 if self._turn < _WIRES else _SELF_TEST
        self._due = (
            self._turn
            | _SELF_TEST * (self._adc_faults > 0 or not self._tested)
            | _PROBES * (self._reference_faults > 0)
            | _WIRES * (self.open_wire >= 0)
        )

    def busy(self) -> bool:
        return self._due != 0

    def abandon(self) -> None:
        self._due = self._stage = 0
        self.undisturbed = False

    def advance(self) -> None:
        """A stage returns true to go on. A check that cannot finish changes no verdict."""
        check = self._due & -self._due
        if _STAGES[check][self._stage](self):
            self._stage += 1
            return
        self._due ^= check
        self._stage = 0
        if self.undisturbed:
            self.undisturbed = False
            self._monitor.configure(True)

    def _start(self, command: int) -> bool:
        self._chain.command(command)
        return True

    def _converted(self) -> bool:
        return self._chain.read_cells() and not self._chain.count(12, NOT_CONVERTED)

    def _test_multiplexer(self) -> bool:
        return self._start(_DIAGN)

    def _test_filters(self) -> bool:
        self._test ^= _CVST_1 ^ _CVST_2
        return self._chain.clear_cells() and self._start(self._test)

    def _judge_self_test(self) -> bool:
        chain = self._chain
        if not self._converted():
            return False
        good = chain.count(12, 0x9555 if self._test == _CVST_1 else 0x6AAA) == 12 * chain.chips
        if chain.read(_RDSTATB):
            for chip in range(chain.chips):
                good = good and not chain.words[12 * chip + 2] & (_MUXFAIL | _THSD)
            self._adc_faults = 0 if good else min(self._adc_faults + 1, _FAILED)
            self._tested = True
        return False

    def _convert_probes(self) -> bool:
        return self._start(_CLRAUX) and self._start(_ADAX)

    def _take_probes(self) -> bool:
        chain, words = self._chain, self._chain.words
        if not (chain.read(_RDAUXA) and chain.read(_RDAUXB, 3)) or chain.count(6, NOT_CONVERTED):
            return False
        for chip in range(chain.chips):
            if not _REFERENCE_LOW <= words[12 * chip + 5] <= _REFERENCE_HIGH:
                self._reference_faults = min(self._reference_faults + 1, _FAILED)
                return False
        self._reference_faults = 0
        for probe in range(len(self.probe_dc)):
            first = 12 * (probe // PROBES_PER_CHIP)
            code = words[first + probe % PROBES_PER_CHIP]
            self.probe_dc[probe] = self._thermistor.temp_dc(code, words[first + 5])
        self.new_temperatures = True
        return False

    def _convert_dies(self) -> bool:
        return self._start(_ADSTAT_DIE)

    def _take_dies(self) -> bool:
        chain = self._chain
        if chain.read(_RDSTATA):
            hottest = 0
            for chip in range(chain.chips):
                hottest = max(hottest, chain.words[12 * chip + 1])
            if hottest != NOT_CONVERTED:
                self._monitor.die_dc = hottest * 2 // 15 - 2730  # 7.5 mV per kelvin
        return False

    def _stop_bleeding(self) -> bool:
        """A bleed resistor would hold an open input in place."""
        self.undisturbed = True
        return self._monitor.configure(False) and self._chain.clear_cells() and self._pull_up()

    def _pull_up(self) -> bool:
        return self._start(_ADOW_UP)

    def _reverse(self) -> bool:
        if not self._converted():
            return False
        chain = self._chain
        chain.words, self._pulled_up = self._pulled_up, chain.words
        return chain.clear_cells() and self._pull_down()

    def _pull_down(self) -> bool:
        return self._start(_ADOW_DOWN)

    def _judge_wires(self) -> bool:
        if self._converted():
            inputs = self._monitor.inputs
            words = self._chain.words
            self.open_wire = first_open_wire(self._pulled_up, words, inputs, len(inputs))
        return False


_STAGES = {
    _SELF_TEST: (Checks._test_multiplexer, Checks._test_filters, Checks._judge_self_test),
    _PROBES: (Checks._convert_probes, Checks._take_probes),
    _DIES: (Checks._convert_dies, Checks._take_dies),
    # Three conversions each way move an open input that has up to 20 nF on it.
    _WIRES: (Checks._stop_bleeding, Checks._pull_up, Checks._pull_up)
    + (Checks._reverse, Checks._pull_down, Checks._pull_down, Checks._judge_wires),
}
