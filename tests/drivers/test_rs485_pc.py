"""Direction timing of both RS-485 drivers, on their port's fake and the line's model."""

import importlib
import sys
import types

import pytest

from cellward import scenario
from drivers.rs485 import Rs485
from drivers.stm32_rs485 import Stm32Rs485
from simulator.port import machine, stm32
from simulator.port.clock import Clock
from simulator.world import World

sys.modules.setdefault("vfs", types.ModuleType("vfs"))  # the fake's flash needs it; UARTs do not
rp2 = importlib.import_module("simulator.port.rp2")

LONGEST = bytes(range(255))


def wired(board, baud, folder):
    world = World(scenario.complete({"board": board, "duration_s": 9}), str(folder))
    machine.clock = clock = Clock(world, 9_000_000)
    if board == "pico_30s":
        uart = rp2.UART(1, baud, tx=rp2.Pin(8), rx=rp2.Pin(9))
        port = Rs485(uart, rp2.Pin(2, rp2.Pin.OUT, value=0), rp2.Timer(-1))
    else:
        timer, direction = stm32.modules()["pyb"].Timer(12), stm32.Pin("X1", 1, value=0)
        port = Stm32Rs485(stm32.UART(2, baud), direction, timer, baud, stm32.mem16, 0x40004400)
    return port, world.rig.lines["rs485"], clock


@pytest.mark.parametrize("baud", [9600, 19200, 115200])
@pytest.mark.parametrize("board", ["pico_30s", "stm32_30s"])
def test_a_reply_leaves_without_the_event_loop_and_frees_the_line_at_once(board, baud, tmp_path):
    port, line, clock = wired(board, baud, tmp_path)
    for reply in (LONGEST, b"1", b"1234567"):
        start_us = clock.now_us
        port.send(reply)
        assert clock.now_us == start_us
        clock.spend(400_000)
        assert line.take() == reply and not line.driving
        assert line.sending_until_us - start_us <= (len(reply) + 1) * line.byte_us()  # no gaps
        line.send(b"next")
        clock.spend(10_000)
        assert port.read() == b"next"
    assert 0 <= line.release_us <= 1000


def test_the_line_loses_what_wrong_timing_would(tmp_path):
    _, line, clock = wired("pico_30s", 9600, tmp_path)
    line.write(b"unheard")
    line.on_direction(1)
    line.write(b"cut short")
    line.send(b"collides")
    clock.spend(3500)
    line.on_direction(0)
    clock.spend(20_000)
    assert (line.take(), line.read(99)) == (b"cut", b"lides")
