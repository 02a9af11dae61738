# mypy: ignore-errors
"""Measurements that need code on the chip. GP25 is high during whatever is being timed."""

import builtins
import gc
import sys

from machine import Pin, disable_irq, enable_irq

_marker = Pin(25, Pin.OUT, value=0)

most_allocated = steps_weighed = 0
heap_by_module = {}


def mark_steps() -> None:
    firmware = sys.modules["firmware.app"].Firmware
    step, on, off = firmware.step, _marker.on, _marker.off

    def marked(self: object, dt_ms: int) -> None:
        on()
        step(self, dt_ms)
        off()

    firmware.step = marked


def weigh_steps() -> None:
    """With the collector off, whatever a step allocates stays on the heap."""
    firmware = sys.modules["firmware.app"].Firmware
    step = firmware.step

    def weighed(self: object, dt_ms: int) -> None:
        global most_allocated, steps_weighed
        gc.disable()
        before = gc.mem_alloc()
        step(self, dt_ms)
        most_allocated = max(most_allocated, gc.mem_alloc() - before)
        steps_weighed += 1
        gc.enable()

    firmware.step = weighed


def weigh_imports() -> None:
    """Each module's heap without that of the modules which it imports."""
    real_import = builtins.__import__
    nested = [0]

    def weighed(name: str, *arguments: object) -> object:
        if name in sys.modules:
            return real_import(name, *arguments)
        gc.collect()
        before = gc.mem_alloc()
        nested.append(0)
        try:
            return real_import(name, *arguments)
        finally:
            gc.collect()
            grown = gc.mem_alloc() - before
            heap_by_module[name] = grown - nested.pop()
            nested[-1] += grown

    builtins.__import__ = weighed


def collect() -> None:
    _marker.on()
    gc.collect()
    _marker.off()


_unpacked = []
_converted = []


def record_decoding() -> None:
    """Keep the arguments with which the BQ769x0 driver checks and converts its next scan."""

    def spy_on(module: object, name: str, calls: list) -> None:
        function = getattr(module, name)

        def spy(*arguments: object) -> object:
            calls.append((function,) + arguments)
            return function(*arguments)

        setattr(module, name, spy)

    spy_on(sys.modules["drivers.bq769x0_bus"], "unpack", _unpacked)
    spy_on(sys.modules["drivers.bq769x0"], "convert", _converted)


def time_decoding(chips: int) -> bool:
    """Replay that scan with the driver's code, then in plain Python. True if they agree."""
    scan = list(zip([call for call in _unpacked if call[3] > 1], _converted))[:chips]
    gc.collect()
    interrupts = disable_irq()
    on, off = _marker.on, _marker.off
    on()
    for (unpack, wire, data, size, crc), (convert, block, inputs, cells, cell_mv, trim) in scan:
        if unpack(wire, data, size, crc):
            convert(block, inputs, cells, cell_mv, trim)
    off()
    volts = []
    on()
    for (_, wire, _, size, crc), (_, _, inputs, _, _, trim) in scan:
        volts += _plain_decode(wire, size, crc, inputs, trim)
    off()
    enable_irq(interrupts)
    millivolts = [mv for _, call in scan for mv in call[4]]
    close = [abs(v * 1000 - mv) < 1 for v, mv in zip(volts, millivolts)]
    return len(scan) == chips and close == [True] * len(millivolts)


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
