"""Each wiring page's pin table, against the processor's real pins and against the board file."""

import importlib
import re
import sys
import time
from unittest.mock import MagicMock

import pytest

from cellward import tree

ANY_PIN = {"in", "out", "1-Wire"}


def _pico():
    """From the RP2040 data sheet's table of GPIO functions. A Pico keeps GP23 to GP25 and GP29."""
    spi = "0" * 8 + "1" * 8 + "0" * 8 + "1" * 6
    uart = "0" * 4 + "1" * 8 + "0" * 8 + "1" * 8 + "00"
    return {
        f"GP{n}": ANY_PIN
        | {f"SPI{spi[n]} " + ("RX", "CS", "SCK", "TX")[n % 4]}
        | {f"UART{uart[n]} " + ("TX", "RX", "CTS", "RTS")[n % 4]}
        | {f"I2C{n // 2 % 2} " + ("SDA", "SCL")[n % 2]}
        | ({"ADC"} if n >= 26 else set())
        for n in (*range(23), 26, 27, 28)
    }


# From MicroPython's definition of the PYBV11.
PYBOARD_BUSES = {
    "I2C1": {"SCL": "X9", "SDA": "X10"},
    "I2C2": {"SCL": "Y9", "SDA": "Y10"},
    "SPI1": {"SCK": "X6", "RX": "X7", "TX": "X8"},
    "SPI2": {"SCK": "Y6", "RX": "Y7", "TX": "Y8"},
    "UART2": {"TX": "X3", "RX": "X4"},
    "UART4": {"TX": "X1", "RX": "X2"},
    "UART6": {"TX": "Y1", "RX": "Y2"},
    "CAN1": {"RX": "Y3", "TX": "Y4"},
}


def _pyboard():
    """X17 is left out: its level at boot chooses the boot mode. X18 is too weak for an output."""
    analog = [f"X{n}" for n in (*range(1, 9), 11, 12, 19, 20, 21, 22)] + ["Y11", "Y12"]
    digital = ["X9", "X10", "LED_BLUE"] + [f"Y{n}" for n in range(1, 11)]
    pins = {pin: ANY_PIN | {"ADC"} for pin in analog} | {pin: set(ANY_PIN) for pin in digital}
    for bus, lines in PYBOARD_BUSES.items():
        for line, pin in lines.items():
            pins[pin].add(f"{bus} {line}")
    return pins | {"X18": {"in"}}


FUNCTIONS = {"pico": _pico(), "stm32": _pyboard()}
SWITCHES = {
    "Main-": 1,
    "precharge": 2,
    "Main+": 4,
    "discharge FET": 4,
    "traction relay": 4,
    "Charge-": 8,
    "Charge+": 16,
    "charge FET": 16,
    "drive-enable": 32,
} | {f"charger {n + 1} disable": 64 << n for n in range(8)}


def table(board):
    page = (tree.ROOT / f"docs/wiring-{board}.md").read_text()
    rows = re.findall(r"^\| (\S+) \| (.+?) \| (.+?) \|$", page.split("\n## ")[1], re.MULTILINE)
    return [(pin, function, re.split("[,;]", signal)[0]) for pin, function, signal in rows[1:]]


class Recorder:
    """Stands in for `machine`, and notes every use of a pin."""

    def __init__(self):
        self.uses, self.levels = set(), {}
        self.machine = machine = MagicMock()
        machine.Pin.side_effect = self._pin
        machine.Pin.IN, machine.Pin.OUT = "in", "out"
        machine.ADC.side_effect = lambda source: self.note(source, "ADC")
        machine.Signal.side_effect = lambda pin, invert: MagicMock(on=pin.off, off=pin.on)
        for kind in ("I2C", "SPI", "UART", "CAN"):
            getattr(machine, kind).side_effect = self._bus(kind)

    def note(self, pin, function):
        name = f"GP{pin}" if isinstance(pin, int) else getattr(pin, "label", pin)
        if isinstance(name, str):
            self.uses.add((name, function))
        return MagicMock()

    def _pin(self, name, mode=None, pull=None, value=None):
        label = f"GP{name}" if isinstance(name, int) else name
        if mode in ("in", "out"):
            self.note(label, mode)
            self.levels[label] = value
        return MagicMock(
            label=label,
            on=lambda: self.levels.update({label: 1}),
            off=lambda: self.levels.update({label: 0}),
        )

    def _bus(self, kind):
        def open_bus(number, *_, **options):
            names = {"miso": "RX", "mosi": "TX"} | {
                n: n.upper() for n in ["sck", "scl", "sda", "tx", "rx"]
            }
            given = {names[key]: pin for key, pin in options.items() if key in names}
            for line, pin in (given or PYBOARD_BUSES[f"{kind}{number}"]).items():
                self.note(pin, f"{kind}{number} {line}")
            return MagicMock()

        return open_bus


@pytest.fixture(params=tree.boards())
def wired(request, monkeypatch):
    """The board's name, its Board with every port open, and the Recorder."""
    tree.expose()
    recorder = Recorder()
    onewire = MagicMock(OneWire=lambda pin: recorder.note(pin, "1-Wire"))
    fakes = {"machine": recorder.machine, "onewire": onewire}
    for name in ("machine", "onewire", "ds18x20", "pyb", "select"):
        monkeypatch.setitem(sys.modules, name, fakes.get(name, MagicMock()))
    monkeypatch.setattr(time, "sleep_us", lambda us: None, raising=False)
    board = importlib.import_module(f"boards.{request.param}").Board()
    if "can" in board.GROUPS:
        board.open_can(500, MagicMock(can_crystal_mhz="8")).prepare()
    if "rs485" in board.GROUPS:
        board.open_rs485(9600, None)
    yield request.param, board, recorder
    for name in [name for name in sys.modules if name.split(".")[0] == "boards"]:
        del sys.modules[name]


@pytest.mark.parametrize("board", tree.boards())
def test_no_pin_is_used_twice_and_each_has_its_function(board):
    rows = table(board)
    assert len({pin for pin, _, _ in rows}) == len(rows) > 10
    for pin, function, _ in rows:
        assert function in FUNCTIONS[board.split("_")[0]][pin], pin


def test_the_page_lists_exactly_what_the_board_file_uses(wired):
    name, _, recorder = wired
    assert {(pin, function) for pin, function, _ in table(name)} == recorder.uses


def test_the_switches_key_and_power_hold_are_on_the_pins_that_the_page_says(wired):
    name, board, recorder = wired
    pins = {signal: pin for pin, _, signal in table(name)}
    assert (board._key.label, board.power_hold.label) == (pins["key"], pins["power-hold"])
    board.switches.chip = MagicMock()
    at_rest = dict(recorder.levels)
    for signal in pins.keys() & SWITCHES.keys():
        assert at_rest[pins[signal]] == ("disable" in signal)
        board.switches.write(SWITCHES[signal])
        assert {pin for pin in at_rest if recorder.levels[pin] != at_rest[pin]} == {pins[signal]}
