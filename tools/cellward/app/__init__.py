"""The owner's web app: the page in static/, and the server that joins it to a serial port."""

from pathlib import Path

STATIC = Path(__file__).parent / "static"
