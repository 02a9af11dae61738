"""Charging, balancing and the charge estimate."""

ROWS = (
    ("full_mv", 4150, (3300, 4250), "Charging stops when the mean cell reaches this."),
    (
        "full_when",
        "loaded",
        ("rested", "loaded"),
        "rested allows for the current's drop; loaded takes the voltage as it is measured.",
    ),
    (
        "tail_divisor",
        24,
        (2, 200),
        "Charging also stops when the current has tapered to its peak divided by this.",
    ),
    ("recharge_pct", 95, (50, 100), "After a completed charge, no new one until under this."),
    (
        "slow_charge_mv",
        4170,
        (3300, 4300),
        "The slow-charge output is on while a cell is at or above this.",
    ),
    (
        "gentle_below_mv",
        3000,
        (2000, 3300),
        "While a cell is below this, the slow-charge output is on and the charge limit is C/20.",
    ),
    ("fan_c", 40, (20, 80), "The fan runs from this cell temperature."),
    ("heater_c", 5, (-40, 15), "The heater runs below this, with the key on or a charger present."),
    (
        "balance_mode",
        "average",
        ("average", "lowest", "neighbour", "off"),
        "Bleed the cells that are above the mean, above the lowest cell, or above a neighbour.",
    ),
    ("balance_at_rest", "off", ("on", "off"), "Go on balancing while no current flows."),
    ("balance_threshold_mv", 3, (1, 200), "How far above that a cell has to be."),
    ("balance_floor_mv", 3500, (3000, 4200), "No cell bleeds below this, or near cell_uv_mv."),
    ("balance_from_mv", 0, (0, 4200), "A cell's voltage shows that it is ahead only above this."),
    ("neighbour_top_mv", 4100, (3300, 4300), "In neighbour mode, no cell bleeds above this."),
    ("balance_ot_c", 60, (30, 100), "No bleeding while the board or a cell is hotter than this."),
    ("bleed_ohm", 33, (5, 2000), "Resistance through which a cell bleeds."),
    ("bleed_duty_pct", 70, (10, 100), "How much of the time the monitor lets a cell bleed."),
    (
        "soc_method",
        "model",
        ("model", "counting"),
        "model corrects the charge by the voltage; counting only counts, and resets when full.",
    ),
)

ORDER = (("full_mv", "cell_ov_mv", 0), ("cell_uv_mv", "full_mv", 200))
