"""Starts the firmware. `cellward flash` fills in the board and copies it to the top folder."""

import micropython

from firmware import app

micropython.alloc_emergency_exception_buf(100)  # so that an error in the guard can be told
app.run("pico_30s")
