"""Runs before USB starts. `cellward flash` copies it to the board's top folder."""

import sys

if sys.platform == "pyboard":
    import pyb

    # No USB drive: a PC that mounts it would be a second writer to the FAT file system.
    pyb.usb_mode("VCP")

# The Pico has loaded this to mount its flash. The rest of it is a PIO assembler: 2 KB of heap.
sys.modules.pop("rp2", None)
globals().pop("rp2", None)
