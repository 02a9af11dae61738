"""Insulation between the pack and the chassis."""

ROWS = (
    ("insulation_check", "on", ("on", "off"), "off for a pack that is tied to the chassis."),
    ("insulation_warning_ohm", 500, (100, 5000), "Warn below this, per volt of the pack."),
    ("insulation_limit_ohm", 100, (100, 2000), "No new start below this, per volt of the pack."),
)

ORDER = (("insulation_limit_ohm", "insulation_warning_ohm", 0),)
