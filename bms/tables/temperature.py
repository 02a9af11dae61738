"""Temperature limits."""

ROWS = (
    ("charge_ut_c", 0, (-20, 30), "No charging while a cell is colder than this."),
    ("charge_ot_c", 45, (20, 65), "No charging while a cell is hotter than this."),
    ("discharge_ut_c", -20, (-40, 20), "No discharging while a cell is colder than this."),
    ("discharge_ot_c", 60, (25, 80), "No discharging while a cell is hotter than this."),
    ("board_ot_c", 85, (40, 110), "Limit for the board's probe and the monitors' dies."),
    ("contactor_ot_c", 90, (40, 125), "Limit for the contactors' probes."),
    ("temp_warning_c", 5, (0, 20), "Warn this far inside a temperature limit."),
    ("temp_release_c", 3, (1, 15), "A temperature fault clears this far inside its limit."),
)

ORDER = (
    ("charge_ut_c", "charge_ot_c", 10),
    ("discharge_ut_c", "discharge_ot_c", 10),
)
