"""Runs a stock MicroPython image and the compiled firmware on an emulated RP2040 (rp2040py)."""
