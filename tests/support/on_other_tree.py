"""Simulator entry that runs a rewritten copy of the firmware, from the job's `tree` folder.

With `strict`, the control step's heap lock is real, as on a board. The stand-ins for the
hardware lift it while they work, for the real ones need no heap either.
"""

import builtins
import json
import sys

import micropython

from simulator.port import clock, machine, processor
from simulator.port.host_link import tell
from simulator.port.main import main as simulate

_ABSENT = object()
_locked = False
_locked_steps = 0
_place = ""  # a locked heap has no room for a traceback, so this says where the program was


def _lock():
    global _locked, _locked_steps
    _locked = True
    _locked_steps += 1
    micropython.heap_lock()


def _unlock():
    global _locked
    if _locked:
        _locked = False
        micropython.heap_unlock()


def allocated():
    """The rewritten firmware calls this where it would put up with a MemoryError."""
    _unlock()
    _fail("a control step allocates, soon after " + _place)


def _relock(was_locked):
    global _locked
    if was_locked:
        _locked = True
        micropython.heap_lock()


def _given(*arguments):
    return [argument for argument in arguments if argument is not _ABSENT]


def _unlocked(method):
    def call(self, a=_ABSENT, b=_ABSENT, c=_ABSENT, timeout=_ABSENT):
        was_locked = _locked
        _unlock()
        try:
            if timeout is not _ABSENT:
                return method(self, *_given(a, b, c), timeout=timeout)
            return method(self, *_given(a, b, c))
        finally:
            _relock(was_locked)

    return call


class _Static:
    """A class whose objects the real port keeps outside the heap: `Pin` and `I2C`."""

    def __init__(self, kind):
        self._kind = kind

    def __getattr__(self, name):
        return getattr(self._kind, name)

    def __call__(
        self, a, b=_ABSENT, c=_ABSENT, value=None, scl=None, sda=None, freq=None, timeout=None
    ):
        was_locked = _locked
        _unlock()
        try:
            names, values = (
                ("value", "scl", "sda", "freq", "timeout"),
                (value, scl, sda, freq, timeout),
            )
            options = {name: given for name, given in zip(names, values) if given is not None}
            return self._kind(*_given(a, b, c), **options)
        finally:
            _relock(was_locked)


class _Machine:
    def __init__(self, fake):
        self._fake, self.Pin, self.I2C = fake, _Static(fake.Pin), _Static(fake.I2C)

    def __getattr__(self, name):
        return getattr(self._fake, name)


def _fail(problem):
    _unlock()
    tell("crash", machine.clock.now_us / 1e6, problem)
    sys.exit(0)


def fits(value, bits, place):
    """The rewritten firmware passes every result of its arithmetic through this."""
    global _place
    _place = place
    checked = (_locked or bits == 32) and isinstance(value, int)
    if checked and not -1 << bits - 1 <= value < 1 << bits - 1:
        _unlock()
        _fail("%s: %d needs more than %d bits" % (place, value, bits))
    return value


def _be_strict(port):
    builtins.fits, builtins.allocated = fits, allocated
    builtins.ptr8 = builtins.ptr16 = builtins.ptr32 = builtins.uint = lambda value: value
    processor._Micropython.heap_lock = staticmethod(_lock)
    processor._Micropython.heap_unlock = staticmethod(_unlock)
    clock.Clock.spend = _unlocked(clock.Clock.spend)
    for kind in (machine.Pin, machine.I2C, machine.SPI, machine.UART, port.ADC):
        for name, method in list(kind.__dict__.items()):
            if callable(method) and name not in ("__init__", "_transfer"):
                setattr(kind, name, _unlocked(method))
    modules = port.modules
    port.modules = lambda: modules() | {"machine": _Machine(port)}


def main(job_path):
    with open(job_path) as file:
        job = json.load(file)
    run = processor.run

    def run_other_tree(*arguments):  # the settings are stored, and the pack made, with the original
        sys.path[:] = [job["tree"], ".frozen"] + [p for p in sys.path if p.endswith("/tools")]
        run(*arguments)

    processor.run = run_other_tree
    if job.get("strict"):
        name = "stm32" if job["scenario"]["board"].startswith("stm32") else "rp2"
        _be_strict(__import__("simulator.port." + name, None, None, ("modules",)))
    simulate(job_path)
    tell("reply", 0, "usb", "locked_steps=%d" % _locked_steps)
