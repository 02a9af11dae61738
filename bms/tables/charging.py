"""Charging and balancing."""

ROWS = (
    ("full_mv", 4150, (3300, 4250), "Charging stops when the mean cell reaches this."),
    ("balance_mode", "average", ("average", "off"), "average bleeds the cells above the mean."),
    ("balance_at_rest", "off", ("on", "off"), "Go on balancing while no current flows."),
    ("balance_threshold_mv", 5, (1, 200), "A cell bleeds when it is this far above the mean."),
    ("balance_floor_mv", 3500, (3000, 4200), "No cell bleeds below this."),
    ("balance_ot_c", 60, (30, 100), "No bleeding while the board or a cell is hotter than this."),
    ("bleed_ohm", 33, (5, 2000), "Resistance through which a cell bleeds."),
)

ORDER = (("full_mv", "cell_ov_mv", 0), ("cell_uv_mv", "full_mv", 200))
