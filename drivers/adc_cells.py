"""Cells on the processor's own ADC, each behind a difference amplifier, with a probe on each."""

from micropython import const

from drivers.monitor import INTERNAL_ERROR, NEVER_MS, Monitor

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from seams import Adc, Interrupts

    from drivers.ds18b20 import Probes

_SAMPLES = const(8)
# The STM32's own 1.21 V is good to 30 mV. Any further, and it is the 3.3 V reference that is off.
_BANDGAP_LOW_UV = const(1_160_000)
_BANDGAP_HIGH_UV = const(1_260_000)


class SharedAdc:
    """An input of a converter that a hard interrupt uses too. `machine` is that module.

    An interrupt between choosing the channel and reading it would hand us the wrong one.
    """

    def __init__(self, adc: "Adc", machine: "Interrupts") -> None:
        self._adc = adc
        self._machine = machine

    def read_uv(self) -> int:
        """At the pin, on a 3.3 V reference. The interrupt waits for one sample at most."""
        machine, total = self._machine, 0
        for _ in range(_SAMPLES):
            state = machine.disable_irq()
            total += self._adc.read_u16() >> 4
            machine.enable_irq(state)
        return total * 25_781 >> 8  # 3.3 V / 4096 / 8


class AdcCells(Monitor):
    """The amplifiers have a gain of 3/4. `bandgap` is the processor's internal reference."""

    def __init__(self, inputs: "list[SharedAdc]", bandgap: SharedAdc, probes: "Probes") -> None:
        super().__init__(len(inputs), len(inputs))
        self._inputs = inputs
        self._bandgap = bandgap
        self._probes = probes
        self._gain_ppm = [1_000_000] * len(inputs)
        self._offset_mv = [0] * len(inputs)

    def calibrate(self, cell: int, gain_ppm: int, offset_mv: int) -> None:
        self._gain_ppm[cell], self._offset_mv[cell] = gain_ppm, offset_mv

    def scan(self, dt_ms: int) -> None:
        Monitor.scan(self, dt_ms)
        if self._probes.take(self._probe_dc):
            self.temp_age_ms = 0
        if not _BANDGAP_LOW_UV < self._bandgap.read_uv() < _BANDGAP_HIGH_UV:
            self.alarms, self.cell_age_ms = INTERNAL_ERROR, NEVER_MS
            return
        for cell in range(self.cells):
            uv = self._inputs[cell].read_uv() * 4 // 3
            uv += uv // 1000 * (self._gain_ppm[cell] - 1_000_000) // 1000
            self._cell_mv[cell] = max(0, (uv + 500) // 1000 + self._offset_mv[cell])
        self.alarms = self.cell_age_ms = 0
