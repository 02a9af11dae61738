"""The RS-485 port."""

ROWS = (
    ("rs485_protocol", "modbus", ("modbus", "daly", "jbd", "off"), "What the RS-485 port answers."),
    ("rs485_baud", "9600", ("9600", "19200", "38400", "57600", "115200"), "Bit rate."),
    ("rs485_parity", "none", ("none", "even", "odd"), "With 8 data bits and 1 stop bit."),
    (
        "rs485_control",
        "off",
        ("on", "off"),
        "Let a peer forbid charging or discharging, and lift that again. It never lifts a fault.",
    ),
    ("modbus_unit", 1, (1, 247), "Modbus address."),
    (
        "daly_charging",
        "negative",
        ("negative", "positive"),
        "Sign of a charging current in the Daly protocol, on which tools disagree.",
    ),
)

ORDER = ()
