"""A single traction relay."""

ROWS = (
    (
        "relay_check_s",
        3,
        (0, 30),
        "Once the relay is open, the link must fall by 3 % in this time. 0 if nothing drains it.",
    ),
)

ORDER = ()
