"""Runs the firmware on the unix port: virtual time and stand-ins for the hardware modules."""
