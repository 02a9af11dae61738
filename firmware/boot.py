"""Runs before USB starts. `cellward flash` copies it to the board's top folder."""

import sys

if sys.platform == "pyboard":
    import gc

    import pyb

    # No USB drive: a PC that mounts it would be a second writer to the FAT file system.
    pyb.usb_mode("VCP")

    # Left alone, MicroPython collects only once the heap is full. The code that loads until then
    # ends up strewn among garbage, and no gap is left for a large module.
    gc.threshold(2048)
else:
    # A file could take the place of these, so every import of one would first search the drive.
    for name in ("array", "binascii", "machine", "select", "struct", "time"):
        sys.modules[name] = __import__("u" + name)  # with the u it is always the built-in one

# The Pico has loaded this to mount its flash. The rest of it is a PIO assembler: 2 KB of heap.
sys.modules.pop("rp2", None)
globals().pop("rp2", None)
