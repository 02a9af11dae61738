"""Holds each Pico board to the protocol that the firmware expects."""

from seams import Board, FullBoard

from boards import pico_5s, pico_30s, pico_ltc6804

WITH_BUSES: list[FullBoard] = [pico_30s.Board(), pico_ltc6804.Board()]
WITHOUT: list[Board] = [pico_5s.Board()]
