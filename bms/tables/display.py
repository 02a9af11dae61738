"""The display."""

ROWS = (("display", "off", ("off", "16x2"), "16x2 is an HD44780 behind a PCF8574 on I2C."),)

ORDER = ()
