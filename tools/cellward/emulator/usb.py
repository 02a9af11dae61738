"""The PC's end of the USB serial port."""

from collections.abc import Callable
from typing import Any

from rp2040py.peripherals import usb
from rp2040py.usb.cdc import USBCDC

_PACKET_US = 50  # 64 bytes at 12 Mbit/s, with their token and handshake

usb.SIE_WRITECLEAR_MASK |= usb.SIE_SUSPENDED  # as on the chip; else its interrupt never ends


class UsbHost:
    """rp2040py's host answers every read at once, with an empty packet if it has no data,
    which keeps the processor in its USB interrupt. This one answers when it has a byte."""

    def __init__(self, controller: Any) -> None:
        #: Receives what the board prints.
        self.on_data: Callable[[bytes], object] = lambda data: None
        #: Bytes that the board has not taken yet.
        self.unsent = bytearray()
        self._controller = controller
        self._room = 0
        self._cdc: Any = USBCDC(controller)
        self._cdc.on_serial_data = self._show
        self._control_read = controller.on_endpoint_read
        self._forget_device = controller.on_reset
        self._enumerate = controller.on_usb_enabled
        self._plugged_in = True
        controller.on_usb_enabled = lambda: self._plugged_in and self._enumerate()
        controller.on_endpoint_read = self._read
        controller.on_reset = self._reset

    @property
    def connected(self) -> bool:
        return bool(self._cdc.dtr)

    def plug(self, plugged_in: bool) -> None:
        """A Pico does not sense the cable. It sees the bus fall idle, and later a bus reset."""
        controller, was_plugged_in, self._plugged_in = (
            self._controller,
            self._plugged_in,
            plugged_in,
        )
        if plugged_in == was_plugged_in or not controller._main_ctrl & usb.CONTROLLER_EN:
            return
        self._reset()
        if plugged_in:
            self._enumerate()
        else:
            controller._sie_status |= usb.SIE_SUSPENDED
            controller._sie_status_updated()

    def write(self, data: bytes) -> None:
        self.unsent += data
        self._deliver()

    def _show(self, data: bytes | bytearray) -> None:
        self.on_data(bytes(data))

    def _read(self, endpoint: int, size: int) -> None:
        if endpoint == 0:
            self._control_read(endpoint, size)
        else:
            self._endpoint, self._room = endpoint, size
            self._deliver()

    def _deliver(self) -> None:
        if self._room and self.unsent:
            packet = self.unsent[: self._room]
            del self.unsent[: self._room]
            self._room = 0
            self._controller.endpoint_read_done(self._endpoint, packet, _PACKET_US)

    def _reset(self) -> None:
        self._room = 0
        self.unsent.clear()
        self._forget_device()
