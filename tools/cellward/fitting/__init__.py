"""Makes cell profiles from logs, and converts them between the PC's form and the board's."""
