"""Calibration of cells that are measured by the processor's own ADC."""

ROWS = tuple(
    row
    for cell in range(1, 9)
    for row in (
        (
            "cell%d_gain_ppm" % cell,
            1_000_000,
            (900_000, 1_100_000),
            "Cell %d's reading is multiplied by this many millionths." % cell,
        ),
        ("cell%d_offset_mv" % cell, 0, (-200, 200), "Then this is added to it."),
    )
)

ORDER = ()
