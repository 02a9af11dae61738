"""Voltage limits."""

ROWS = (
    ("cell_ov_mv", 4230, (3400, 4300), "No charging while a cell is above this."),
    ("cell_uv_mv", 3000, (2000, 3600), "No discharging while a cell is below this."),
    (
        "cell_damaged_mv",
        2000,
        (1000, 2500),
        "A cell that has been below this is unsafe to charge again.",
    ),
    ("ov_warning_mv", 25, (0, 300), "Warn this far below an overvoltage limit, per cell."),
    ("uv_warning_mv", 150, (0, 500), "Warn this far above an undervoltage limit, per cell."),
    ("ov_release_mv", 100, (10, 500), "Overvoltage clears this far below its limit, per cell."),
    ("uv_release_mv", 200, (10, 600), "Undervoltage clears this far above its limit, per cell."),
    (
        "pack_ov_v",
        900,
        (10, 900),
        "No charging while the pack is above this, or above cells x cell_ov_mv if that is lower.",
    ),
    (
        "pack_uv_v",
        0,
        (0, 700),
        "No discharging while the pack is below this, or below cells x cell_uv_mv if higher.",
    ),
)

ORDER = (
    ("cell_damaged_mv", "cell_uv_mv", 0),
    ("cell_uv_mv", "cell_ov_mv", 400),
    ("pack_uv_v", "pack_ov_v", 1),
)
