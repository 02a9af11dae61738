"""Talks to the console of a board or a simulator over a serial port."""
