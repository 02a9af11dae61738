"""The CAN bus."""

ROWS = (
    (
        "can_protocol",
        "cellward",
        ("cellward", "elcon", "pylontech", "sofar", "sma", "victron", "off"),
        "cellward is our own frames; elcon adds a charger's command; the others are for inverters.",
    ),
    (
        "can_kbps",
        "auto",
        ("auto", "125", "250", "500"),
        "Bit rate. auto is 250 for elcon, else 500.",
    ),
    ("can_base_id", 0x680, (0, 0x7F0), "First of the ten ids of our own frames, in decimal."),
    ("elcon_limit_a", 350, (0.1, 350), "The most that an Elcon charger is asked for."),
)

ORDER = ()
