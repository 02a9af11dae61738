"""A shunt on a BQ769x0, whose own comparators cut the discharge."""

ROWS = (
    ("shunt_uohm", 5000, (500, 20000), "Resistance of the shunt."),
    (
        "overload_trip_pct",
        120,
        (105, 400),
        "The chip cuts a discharge above this share of discharge_oc_a, at its next higher step.",
    ),
    (
        "overload_trip_ms",
        160,
        (8, 1280),
        "How long the chip lets such a discharge last, at its next lower step.",
    ),
    (
        "inrush_retries",
        12,
        (0, 30),
        "Bursts of four 200 us pulses that may fill a controller before a trip counts as a short.",
    ),
)

ORDER = ()
