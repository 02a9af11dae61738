"""Runs before USB starts. `cellward flash` copies it to the board's top folder."""

import sys

if sys.platform == "pyboard":
    import pyb

    # No USB drive: a PC that mounts it would be a second writer to the FAT file system.
    pyb.usb_mode("VCP")
