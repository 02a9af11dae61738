"""The codecs of the buses, each imported only while a setting selects it.

A CAN codec has `KBPS`, `PERIOD_MS` and the endless generator `frames(bms, data)`. That fills
the 8 bytes of `data` and yields their id, or yields None to end a round. It never allocates.

An RS-485 codec has `answer(bms, heard, burst)`. `heard` is what came before a silence, its last
`burst` bytes without a pause. A host waits for its reply, so only a request at the very end
counts; one stray byte may follow it. The result is None if there is no request, or else the
reply, which may be empty.
"""


def fit(value: int, unit: int, low: int = 0, high: int = 0xFFFE) -> int:
    """Round to whole units, and saturate."""
    value = (value + (unit >> 1)) // unit
    return low if value < low else high if value > high else value
