"""Other people's clients on a simulated board's CAN and RS-485 links."""

import contextlib
import functools
import time

import can
import cantools
from pymodbus.client import ModbusSerialClient

from cellward.commands.dbc import dbc

BASE_ID = 0x680


@functools.cache
def database(base_id=BASE_ID):
    return cantools.database.load_string(dbc(base_id), strict=True)


def adapter(folder, **options):
    return can.Bus(interface="slcan", channel=str(folder / "can"), sleep_after_open=0, **options)


def listen(bus, enough, timeout_s=30):
    """The frames up to the one with which `enough(frames)` is true."""
    frames, deadline = [], time.monotonic() + timeout_s
    while not (frames and enough(frames)):
        assert time.monotonic() < deadline, f"only {len(frames)} frames came"
        if frame := bus.recv(0.2):
            frames.append(frame)
    return frames


def signals(bus, *names, base_id=BASE_ID):
    """The latest value of every signal, once these have come."""
    values = {}

    def decode(frames):
        values.update(database(base_id).decode_message(frames[-1].arbitration_id, frames[-1].data))
        return all(name in values for name in names)

    listen(bus, decode)
    return values


@contextlib.contextmanager
def modbus(folder, timeout=3):
    with ModbusSerialClient(str(folder / "rs485"), baudrate=9600, timeout=timeout, retries=0) as c:
        yield c
