from array import array

import micropython

from drivers.adc_cells import AdcCells, SharedAdc
from drivers.monitor import INTERNAL_ERROR
from unit import cases, equal, near


class Port:
    """The STM32's interrupt switch, and one 12-bit input on a 3.3 V reference."""

    def __init__(self, volts):
        self.code = round(volts / 3.3 * 4096)
        self.interrupts = True
        self.unmasked = 0

    def disable_irq(self):
        state, self.interrupts = self.interrupts, False
        return state

    def enable_irq(self, state):
        self.interrupts = state
        self.unmasked += 1

    def read_u16(self):
        assert not self.interrupts
        return self.code << 4 | self.code >> 8


class NoProbes:
    def take(self, probe_dc):
        return False


def monitor(pin_v, bandgap_v=1.21):
    ports = [Port(volts) for volts in (pin_v, pin_v, bandgap_v)]
    inputs = [SharedAdc(port, port) for port in ports]
    cells, cell_mv = AdcCells(inputs[:2], inputs[2], NoProbes()), array("H", [0, 0])
    cells.attach(cell_mv, None, None)
    return cells, cell_mv


def test_the_interrupt_gets_its_turn_after_every_sample():
    port = Port(1.65)
    near(SharedAdc(port, port).read_uv(), 1_650_000, 50)
    equal((port.interrupts, port.unmasked), (True, 8))


@cases((2.475, 1_010_000, -8, 3325), (3.299, 1_100_000, 200, 5039), (0, 900_000, -200, 0))
def test_each_channel_has_its_own_calibration(pin_v, gain_ppm, offset_mv, mv):
    cells, cell_mv = monitor(pin_v)
    cells.calibrate(1, gain_ppm, offset_mv)
    cells.scan(250)
    near(cell_mv[0], pin_v / 0.75 * 1000, 1)
    near(cell_mv[1], mv, 1)


@cases((1.18, 0), (1.24, 0), (1.15, INTERNAL_ERROR), (1.27, INTERNAL_ERROR))
def test_a_wrong_reference_shows_against_the_bandgap(bandgap_v, alarms):
    cells, _ = monitor(2.475, bandgap_v)
    cells.scan(250)
    equal((cells.alarms, cells.cell_age_ms > 0), (alarms, bool(alarms)))


def test_a_scan_allocates_nothing():
    cells, cell_mv = monitor(2.475)
    micropython.heap_lock()
    try:
        cells.scan(250)
    finally:
        micropython.heap_unlock()
    near(cell_mv[1], 3300, 1)
