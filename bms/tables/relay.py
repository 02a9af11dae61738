"""A single traction relay."""

ROWS = (
    (
        "relay_check_s",
        3,
        (0, 30),
        "Once the relay is open, the link should fall by 3 % in this time. 0 skips the weld test.",
    ),
)

ORDER = ()
