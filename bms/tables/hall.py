"""The Hall current sensor. Voltages are at its outputs, on a 5 V supply."""

ROWS = (
    ("hall_fine_gain_uv", 66700, (1000, 200000), "Output of the fine channel per ampere."),
    ("hall_fine_zero_mv", 2500, (500, 4500), "Output of the fine channel at no current."),
    ("hall_coarse_gain_uv", 8000, (2000, 200000), "Output of the coarse channel per ampere."),
    ("hall_coarse_zero_mv", 3300, (500, 4500), "Output of the coarse channel at no current."),
    (
        "hall_charging",
        "rises",
        ("rises", "falls"),
        "What the outputs do when the pack charges. It depends on which way the cable runs.",
    ),
    (
        "hall_zeroing",
        "open",
        ("open", "boot"),
        "Learn the zero point whenever the pack is open, or only at boot.",
    ),
    ("hall_offset_limit_a", 12, (0.5, 50), "A larger reading with the pack open is a fault."),
)

ORDER = ()
