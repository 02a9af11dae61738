"""An Elcon/TC charger's CAN side. It sets the limits that the vehicle's charger keeps to."""

import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from simulator.can_bus import CanBus
    from simulator.world import World

_KBPS = 250
_COMMAND, _STATUS = 0x1806E5F4, 0x18FF50E5
_TIME_OUT_US = 5_000_000
_REPORT_US = 1_000_000
_TIMED_OUT = 0x10  # in the status byte
_NO_LIMIT = 1e9


class ElconCharger:
    def __init__(self, world: "World", bus: "CanBus") -> None:
        self._world = world
        self._bus = bus
        self._plugged = self._reporting = False
        self._stops_at_us = 0

    def plug(self, plugged: bool) -> None:
        """Called while the world changes its circuit. The output stays off until a command."""
        if plugged == self._plugged:
            return
        self._plugged, self._stops_at_us = plugged, 0
        self._limit(_NO_LIMIT, 0 if plugged else _NO_LIMIT)
        if plugged and not self._reporting:
            self._reporting = True
            self._world.call_at(self._world.now_us + 1, self._report)

    def hears(self, can_id: int, extended: bool, data: bytes, kbps: int) -> bool:
        if not self._plugged or kbps != _KBPS:
            return False
        if extended and can_id == _COMMAND and len(data) == 8:
            tenths_v, tenths_a, stop = struct.unpack_from(">HHB", data)
            self._world.change_circuit(self._limit, tenths_v / 10, 0 if stop else tenths_a / 10)
            self._stops_at_us = self._world.now_us + _TIME_OUT_US
        return True

    def _limit(self, volts: float, amps: float) -> None:
        vehicle = self._world.vehicle
        vehicle.charger_limit_v, vehicle.charger_limit_a = volts, amps

    def _report(self) -> "int | None":
        world = self._world
        self._reporting = self._plugged
        if not self._plugged:
            return None
        self._bus.sender.retry()
        timed_out = world.now_us >= self._stops_at_us
        if timed_out:
            world.change_circuit(self._limit, _NO_LIMIT, 0)
        tenths_v = round(10 * world.pack.terminal_v())
        tenths_a = round(10 * max(0, world.pack.current_a))
        data = struct.pack(">HHB3s", tenths_v, tenths_a, _TIMED_OUT * timed_out, bytes(3))
        self._bus.carry(self, _STATUS, True, data, _KBPS)
        due_us = world.now_us + _REPORT_US
        return due_us if timed_out else min(due_us, self._stops_at_us)
