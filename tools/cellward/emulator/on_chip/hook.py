"""Runs a line of code for the benchmark when GP24 rises. It is tiny, for it counts as heap."""

import gc  # noqa: F401  (for those lines)

import uctypes  # type: ignore[import-not-found]
from machine import Pin  # type: ignore[import-not-found]

result = None

Pin(24, Pin.IN).irq(lambda _: exec(uctypes.bytes_at(0x10201000, 256), globals()), Pin.IRQ_RISING)
