"""The hardware around each board, wired to its pins: one module per board."""
