# mypy: ignore-errors
"""Measurements that need code on the chip. GP25 is high during whatever is being timed."""

import gc
import sys

from machine import Pin, disable_irq, enable_irq

_marker = Pin(25, Pin.OUT, value=0)

most_allocated = steps_weighed = 0


def mark_steps(name: str) -> None:
    firmware = type(sys.modules["firmware.app"].running)
    step, on, off = getattr(firmware, name), _marker.on, _marker.off

    def marked(self: object, dt_ms: int) -> None:
        on()
        step(self, dt_ms)
        off()

    setattr(firmware, name, marked)


def weigh_steps(name: str) -> None:
    """With the heap unlocked and the collector off, whatever a step allocates stays there."""
    app = sys.modules["firmware.app"]
    app.heap_lock = app.heap_unlock = lambda: None
    firmware = type(app.running)
    step = getattr(firmware, name)

    def weighed(self: object, dt_ms: int) -> None:
        global most_allocated, steps_weighed
        gc.disable()
        before = gc.mem_alloc()
        step(self, dt_ms)
        most_allocated = max(most_allocated, gc.mem_alloc() - before)
        steps_weighed += 1
        gc.enable()

    setattr(firmware, name, weighed)


def collect() -> None:
    _marker.on()
    gc.collect()
    _marker.off()


_unpacked = []
_converted = []


def record_decoding(unpack: tuple, convert: tuple) -> None:
    """Keep the arguments with which the BQ769x0 driver checks and converts its next scan.

    Each of its two functions is given as the name of its module and its own.
    """

    def spy_on(place: tuple, calls: list) -> None:
        module, name = sys.modules[place[0]], place[1]
        function = getattr(module, name)

        def spy(*arguments: object) -> object:
            calls.append((function,) + arguments)
            return function(*arguments)

        setattr(module, name, spy)

    spy_on(unpack, _unpacked)
    spy_on(convert, _converted)


def time_decoding(chips: int) -> bool:
    """Replay that scan. The marks are, for each chip: nothing, the driver's code, plain Python.

    True if the two agree.
    """
    scan = list(zip([call for call in _unpacked if call[1] > 2], _converted))[:chips]
    on, off = _marker.on, _marker.off
    errors_mv = []
    gc.collect()
    interrupts = disable_irq()
    for checking, converting in scan:
        unpack, size, wire, table, data, crc = checking
        convert, cells, block, inputs, cell_mv, trim = converting
        on()
        off()
        on()
        if unpack(size, wire, table, data, crc):
            convert(cells, block, inputs, cell_mv, trim)
        off()
        on()
        volts = _plain_decode(wire, size // 2, crc, inputs, trim)
        off()
        errors_mv += [abs(volts[cell] * 1000 - cell_mv[cell]) for cell in range(cells)]
    enable_irq(interrupts)
    return len(scan) == chips and max(errors_mv) < 1


def _plain_decode(wire: bytes, size: int, crc: int, inputs: bytes, trim: int) -> "list[float]":
    data = bytearray(size)
    for i in range(size):
        data[i] = wire[2 * i]
        crc ^= data[i]
        for _ in range(8):
            crc = (crc << 1 ^ 0x07 if crc & 0x80 else crc << 1) & 0xFF
        if crc != wire[2 * i + 1]:
            return []
        crc = 0
    gain_v, offset_v = (trim >> 8) / 65_536_000, ((trim & 0xFF) - 128) / 1000
    return [((data[12 + 2 * n] & 0x3F) << 8 | data[13 + 2 * n]) * gain_v + offset_v for n in inputs]
