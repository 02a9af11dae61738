"""Contactors and precharge."""

ROWS = (
    ("precharge_done_pct", 95, (80, 99), "Main+ closes at this share of the pack voltage."),
    ("precharge_timeout_s", 2, (0.5, 20), "A slower precharge means a load or a short."),
    (
        "precharge_min_s",
        0.15,
        (0, 5),
        "A faster precharge means that the link capacitor is missing. 0 for a link without one.",
    ),
    (
        "weld_check_s",
        2,
        (0, 10),
        "On opening, the link must fall by 0.5 % within this time. 0 if nothing discharges it.",
    ),
)

ORDER = (("precharge_min_s", "precharge_timeout_s", 0.25),)
