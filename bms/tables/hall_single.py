"""A Hall current sensor with one range. Voltages are at its output, on a 5 V supply."""

from bms.loader import borrow

ROWS = (
    ("hall_gain_uv", 50000, (2000, 200000), "Output of the sensor per ampere."),
    ("hall_zero_mv", 2500, (500, 4500), "Output of the sensor at no current."),
) + tuple(
    row
    for row in borrow("bms.tables.hall").ROWS
    if not row[0].startswith("hall_fine") and not row[0].startswith("hall_coarse")
)

ORDER = ()
