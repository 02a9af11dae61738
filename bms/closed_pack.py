"""Which changes to the settings have to wait until the pack is open."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Container, Iterable

    from bms.settings import Settings

# What the pack is and how it is measured, beside the board's MONITOR_SETTINGS. key_input is not
# among them, for a pack without a key could then never be opened to change anything.
# Nor is the current sensor's scale, which is calibrated while a current flows.
_ONLY_WHILE_OPEN = (
    "chemistry",
    "capacity_ah",
    "cable_cell",
    "cable_uohm",
    "divider_scale",
    "hall_charging",
    "hall_zero_mv",
    "hall_fine_zero_mv",
    "hall_coarse_zero_mv",
)


def objection(settings: "Settings", changed: "Iterable[str]", typed: "Container[str]") -> str:
    """Why a closed pack must not have `changed` these, or "". A preset brings those not `typed`."""
    what = ""
    for name in changed:
        if name in _ONLY_WHILE_OPEN or name in settings.board.MONITOR_SETTINGS:
            what = name
            break
        if name not in typed:
            what = "a preset"
    keyless = "; set key_input on first" if settings.key_input == "off" else ""
    return what and "%s changes only with the key off and no charger%s" % (what, keyless)
