"""Collects what the RS-485 line carries, and lets a codec answer once the line falls silent."""

import time

from micropython import const

from bms.loader import let_go, load

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from seams import Rs485Port

    from firmware.app import Firmware

_LONGEST_FRAME = const(257)  # Modbus's, and a stray byte
_SILENCE_MS = const(6)  # 3.5 characters at 9600 baud, and the rounding of the clock
_FORGET_MS = const(500)  # USB adapters and gateways can pause in the middle of a frame
_ALERT_MS = const(10)  # a host that has just spoken is likely to go on
_IDLE_MS = const(1000)


class Service:
    def __init__(self, firmware: "Firmware") -> None:
        self._firmware = firmware
        self._codec = "bms.protocols." + firmware.settings.rs485_protocol  # it may make room
        load(self._codec)
        self._settings = firmware.settings
        self._format = ("", "")
        self._heard = b""
        self._burst = 0  # how much of that has come since the last silence
        self._configure()

    def poll(self, dt_ms: int) -> int:
        if self._revision != self._settings.revision:
            self._configure()
        data = self._port.read()
        if data:
            self._heard = (self._heard + data)[-_LONGEST_FRAME:]
            self._burst = min(self._burst + len(data), _LONGEST_FRAME + 1)
            self._heard_at = time.ticks_ms()
            return _SILENCE_MS
        if not self._heard:
            return _IDLE_MS
        quiet_ms = time.ticks_diff(time.ticks_ms(), self._heard_at)
        if quiet_ms < _SILENCE_MS:
            return _SILENCE_MS - quiet_ms
        if self._burst:
            burst, self._burst = self._burst, 0
            reply = load(self._codec).answer(self._firmware.bms, self._heard, burst)
            if reply is not None:
                self._heard = self._heard[-1:]  # a stray byte may begin the next request
            if reply:
                self._port.send(reply)
        elif quiet_ms > _FORGET_MS:
            self._heard = b""
        return _ALERT_MS

    def close(self) -> None:
        self._firmware.bms.demand.peer_blocks = 0  # nobody could lift it any more
        let_go(self._codec)
        self._port.close()

    def _configure(self) -> None:
        settings = self._settings
        self._revision: int = settings.revision
        if settings.rs485_control == "off":
            self._firmware.bms.demand.peer_blocks = 0
        wanted = settings.rs485_baud, settings.rs485_parity
        if wanted != self._format:
            if self._format[0]:
                self._port.close()
            parity = {"even": 0, "odd": 1}.get(wanted[1])
            self._port: Rs485Port = self._firmware.board.open_rs485(int(wanted[0]), parity)
            self._format = wanted
