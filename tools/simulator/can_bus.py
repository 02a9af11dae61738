"""The CAN bus, and the part of a controller that contends with it."""

from simulator.chips.elcon import ElconCharger
from simulator.chips.slcan import SlcanAdapter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from simulator.world import World

FAULTS = ("can_cut", "can_short")

_PASSIVE = 128
_BUS_OFF = 256
_RECOVERY_BITS = 128 * 11


class CanBus:
    """A node has `hears(can_id, extended, data, kbps)`, which is true if it acknowledges.

    Only an open adapter and a plugged-in Elcon charger do; without them the board is alone.
    """

    def __init__(self, world: "World") -> None:
        self.world = world
        self.cut = self.shorted = False  # the board's stub is off the bus; CAN-H is on CAN-L
        self.sender = Sender(self)
        self.adapter = SlcanAdapter(world, self)
        self.charger = ElconCharger(world, self)
        self.nodes: list[Any] = [self.adapter, self.charger]

    def set_fault(self, name: str, on: bool) -> None:
        setattr(self, "cut" if name == "can_cut" else "shorted", on)
        self.sender.retry()

    def carry(self, source: object, can_id: int, extended: bool, data: bytes, kbps: int) -> bool:
        """True if the frame was acknowledged."""
        taken = False
        if not self.shorted:
            for node in self.nodes:
                if node is not source and node.hears(can_id, extended, data, kbps):
                    taken = True
        return taken


class Sender:
    """The board's side of ISO 11898: one pending frame, and the transmit error counter.

    The endless repeats of a frame that fails are not played out. It is tried again whenever
    something on the bus changes.
    """

    def __init__(self, bus: CanBus) -> None:
        self._bus = bus
        self.reset()

    def reset(self, kbps: int = 0, recovers: bool = False) -> None:
        """0 kbit/s is off the bus. `recovers` if the controller leaves bus-off by itself."""
        self._kbps, self._recovers = kbps, recovers
        self._frame: tuple[int, bool, bytes] | None = None
        self._errors = self._until_us = 0
        self._recovering = False

    def send(self, can_id: int, extended: bool, data: bytes) -> None:
        self._frame = can_id, extended, data
        self.retry()

    def abort(self) -> None:
        self._frame = None

    def pending(self) -> bool:
        return self._frame is not None or self._bus.world.now_us < self._until_us

    def errors(self) -> int:
        return min(self._errors, 255)

    def bus_off(self) -> bool:
        return self._errors >= _BUS_OFF

    def retry(self) -> None:
        bus, world = self._bus, self._bus.world
        if self.bus_off():
            if self._recovers and not (bus.shorted or self._recovering):
                self._recovering = True
                world.call_at(world.now_us + 1000 * _RECOVERY_BITS // self._kbps, self._recover)
        elif self._frame and self._kbps:
            can_id, extended, data = self._frame
            if bus.shorted and not bus.cut:
                self._errors = _BUS_OFF
            elif bus.cut or not bus.carry(self, can_id, extended, data, self._kbps):
                self._errors = max(self._errors, _PASSIVE)  # a missing acknowledgement stops there
            else:
                bits = (67 if extended else 47) + 8 * len(data)
                self._until_us = world.now_us + 1100 * bits // self._kbps  # with stuff bits
                self._frame, self._errors = None, max(0, self._errors - 1)

    def _recover(self) -> None:
        if self._recovering and not self._bus.shorted:
            self._errors = 0
        self._recovering = False
        self.retry()
