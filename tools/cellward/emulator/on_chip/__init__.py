"""MicroPython code that the benchmark puts onto the emulated chip, beside the firmware."""
