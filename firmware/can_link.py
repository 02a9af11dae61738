"""Sends a codec's frames, one per poll. Nothing is received, so no peer can disturb the BMS.

A controller has `data` for a frame's 8 bytes, `prepare()`, `send(can_id)`, `busy()` and
`close()`. None of them waits for the bus.
"""

from micropython import const

from bms.loader import borrow, let_go

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from seams import CanPort

    from firmware.app import Firmware

_FRAME_MS = const(2)  # a frame takes 1.1 ms at 125 kbit/s
_PATIENCE_MS = const(100)
_RETRY_MS = const(1000)  # with no chip, or nobody on the bus
_IDLE_MS = const(1000)


class Service:
    def __init__(self, firmware: "Firmware") -> None:
        self._firmware = firmware
        name: str = firmware.settings.can_protocol
        if name not in ("cellward", "elcon"):
            name = "inverter"
        self._codec = borrow("bms.protocols." + name)  # it goes when the protocol changes
        self._port: CanPort = None  # type: ignore[assignment]  # until the first round
        self._revision = -1
        self._due_ms = 0
        self._waited_ms = -1  # for the last frame to leave; negative between rounds

    def poll(self, dt_ms: int) -> int:
        self._due_ms -= dt_ms
        if self._waited_ms < 0:
            return _IDLE_MS if self._due_ms > 0 else self._start_round()
        if self._port.busy():
            self._waited_ms += dt_ms
            if self._waited_ms > _PATIENCE_MS:
                self._waited_ms, self._due_ms = -1, _RETRY_MS
                self._port.prepare()  # or the frame would go out stale when a node appears
            return _IDLE_MS
        # Should the codec raise, the next round makes it anew.
        revision, self._revision, self._waited_ms = self._revision, -1, -1
        can_id = next(self._frames)
        self._revision = revision
        if can_id is None:
            return _IDLE_MS
        self._port.send(can_id)
        self._waited_ms = 0
        return _FRAME_MS

    def close(self) -> None:
        let_go("bms.protocols.summary")
        if self._port:
            self._port.close()

    def _start_round(self) -> int:
        firmware, codec = self._firmware, self._codec
        settings = firmware.settings
        late_ms, self._due_ms = min(-self._due_ms, 40), _RETRY_MS
        if self._revision != settings.revision:
            kbps = codec.KBPS if settings.can_kbps == "auto" else int(settings.can_kbps)
            self._port = firmware.board.open_can(kbps, settings)
            self._frames = codec.frames(firmware.bms, self._port.data)
            self._revision = settings.revision
        if not self._port.prepare():
            return _IDLE_MS
        self._waited_ms, self._due_ms = 0, codec.PERIOD_MS - late_ms
        return _FRAME_MS
