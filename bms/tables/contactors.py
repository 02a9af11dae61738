"""Contactors and precharge."""

ROWS = (
    (
        "precharge_done_pct",
        95,
        (80, 99),
        "Main+ closes at this share of the pack voltage, or at 4 times that gap under a converter.",
    ),
    (
        "precharge_timeout_s",
        2,
        (0.5, 20),
        "How long the resistor stands the whole pack voltage. A precharge may use that energy.",
    ),
    (
        "precharge_min_s",
        0,
        (0, 5),
        "A faster precharge means that the link capacitor is missing. 0 accepts any.",
    ),
    (
        "weld_check_s",
        2,
        (0, 10),
        "How long an opening waits for the link to fall by 0.7 %, then warns. 0 skips the test.",
    ),
)

ORDER = (("precharge_min_s", "precharge_timeout_s", 0.25),)
