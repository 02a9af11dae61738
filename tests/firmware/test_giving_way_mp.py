"""The optional services pause when an import runs out of heap, and come back."""

import builtins
import sys
import time

from bms.faults import NO_CHARGE
from bms.loader import donors, let_go
from device import Device
from firmware.services import Services
from unit import equal

LINKS = ("firmware.can_link", "firmware.rs485_link", "firmware.display")


class Port:
    """Stands for the consoles' ports and the RS-485 line, all silent."""

    def __init__(self, silence):
        self.read = lambda: silence

    def close(self):
        pass


class Board:
    usb = wireless = Port(-1)

    class i2c:
        writeto = staticmethod(lambda address, data: None)

    def open_can(self, kbps, settings):
        return Controller(None)

    def open_rs485(self, baud, parity):
        return Port(b"")


class Controller(Port):
    data = bytearray(8)

    def prepare(self):
        return False


def running():
    return [name for name in LINKS if name in sys.modules]


def started():
    for name in LINKS:
        let_go(name)
    donors.clear()
    device = Device().run(1)
    device.board = Board()
    s = device.settings
    s.can_protocol, s.can_kbps, s.display = "cellward", "auto", "16x2"
    s.rs485_protocol, s.rs485_baud, s.rs485_parity, s.rs485_control = "modbus", "9600", "none", "on"
    return device, Services(device)


def poll(device, services, dt_ms):
    device.next_step = time.ticks_add(time.ticks_ms(), 1_000_000)
    services._poll(dt_ms)


class Short:
    """While this is entered, `module` finds room only once `in_the_way` has gone."""

    def __init__(self, module, in_the_way):
        self._module, self._in_the_way, self._plain = module, in_the_way, __import__

    def _import(self, name, *arguments):
        if name == self._module and self._in_the_way in sys.modules:
            raise MemoryError
        return self._plain(name, *arguments)

    def __enter__(self):
        builtins.__import__ = self._import

    def __exit__(self, *_):
        builtins.__import__ = self._plain


def test_only_as_many_pause_as_a_command_needs_and_they_come_back():
    device, services = started()
    poll(device, services, 0)
    device.bms.demand.peer_blocks = NO_CHARGE
    with Short("bms.console.history", "firmware.rs485_link"):
        equal(device.ask("log")[-1], "ok")
    equal(running(), ["firmware.can_link"])
    for _ in range(6):
        poll(device, services, 50)
    equal((running(), services.error), (list(LINKS), None))
    equal(device.bms.demand.peer_blocks, NO_CHARGE)


def test_a_reply_that_never_ends_keeps_them_paused_for_under_five_seconds():
    device, services = started()
    poll(device, services, 0)
    with Short("bms.console.history", "firmware.can_link"):
        device.ask("log")
    services._usb.reply = (None for _ in range(1000))
    polls = 0
    while not running():
        poll(device, services, 50)
        polls += 1
    assert 1000 < 50 * polls < 5000, polls


def test_a_service_that_does_not_fit_is_named_and_pushes_out_no_other():
    device, services = started()
    with Short("firmware.display", "firmware.can_link"):
        for _ in range(20):
            poll(device, services, 50)
    equal((running(), repr(services.error)), (list(LINKS[:2]), "MemoryError('display',)"))
    for _ in range(6):
        poll(device, services, 50)
    equal(running(), list(LINKS))
