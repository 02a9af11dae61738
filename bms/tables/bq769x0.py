"""BQ769x0 cell monitors."""

ROWS = (
    (
        "monitor_chip",
        "auto",
        ("auto", "bq76920", "bq76930", "bq76940"),
        "The chip that is fitted. auto is the smallest that takes the cells.",
    ),
    ("monitor_address", "0x08", ("0x08", "0x18"), "0x18 for part numbers that end in 06 or 07."),
    ("monitor_crc", "on", ("on", "off"), "off for part numbers that end in 00, 02 or 06."),
    ("probe_beta", 3435, (2500, 5000), "B value of the 10 kohm temperature probes."),
)

ORDER = ()
