"""One wiring file per board: pins, buses, drivers and default settings."""
