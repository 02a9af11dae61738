"""Holds each STM32 board to the protocol that the firmware expects."""

from seams import Board, FullBoard

from boards import stm32_8s_lfp, stm32_30s

WITH_BUSES: list[FullBoard] = [stm32_30s.Board()]
WITHOUT: list[Board] = [stm32_8s_lfp.Board()]
