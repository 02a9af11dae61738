"""Starts the firmware. `cellward flash` fills in the board and copies it to the top folder."""

import machine
import micropython

from firmware import app

micropython.alloc_emergency_exception_buf(100)  # so that an error in the guard can be told
try:
    app.run("pico_30s")
except KeyboardInterrupt:
    # The outputs are off. The watchdog cannot be stopped, but this gives mpremote time to
    # take over, and a stray Ctrl-C still ends in a restart.
    machine.WDT(timeout=8000)
    raise
