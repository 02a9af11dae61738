"""The STM32 port's `machine.CAN`, as far as sending goes, and UART 2's registers in `mem16`."""

from simulator.port import machine

_USART2_SR, _USART2_DR = 0x40004400, 0x40004404
_TXE, _TC = 0x80, 0x40


class CAN:
    """Only the first mailbox is there, so `send` finds the queue full sooner than on a board."""

    FLAG_EXT_ID = 2
    STATE_STOPPED, STATE_ACTIVE, STATE_WARNING, STATE_PASSIVE, STATE_BUS_OFF = range(5)

    def __init__(self, number: int, bitrate: int) -> None:
        if number != 1:
            raise ValueError("only CAN(1) is wired")
        machine.clock.sync()
        bus = machine.clock.world.rig.can
        if bus.shorted:  # taken as stuck dominant, the worse case: the controller cannot join
            machine.clock.spend(10_000)
            raise OSError("CAN init failed")
        self._sender = bus.sender
        self._sender.reset(bitrate // 1000)
        self._stopped = False

    def state(self) -> int:
        if self._stopped:
            return self.STATE_STOPPED
        errors = self._sender.errors()
        return self.STATE_ACTIVE + (errors >= 96) + (errors >= 128) + self._sender.bus_off()

    def send(self, can_id: int, data: bytes, flags: int = 0) -> "int | None":
        extended = bool(flags & self.FLAG_EXT_ID)
        if can_id >> (29 if extended else 11) or len(data) > 8:
            raise ValueError("invalid id or length")
        machine.clock.sync()
        if self.state() in (self.STATE_STOPPED, self.STATE_BUS_OFF):
            raise OSError("CAN is off the bus")
        if self._sender.pending():
            return None
        self._sender.send(can_id, extended, bytes(data))
        return 0

    def cancel_send(self, index: int) -> bool:
        was_pending = index == 0 and self._sender.pending()
        if was_pending:
            self._sender.abort()
        return was_pending

    def get_counters(self, counters: "list[int]") -> "list[int]":
        counters[0], counters[5] = self._sender.errors(), int(self._sender.pending())
        return counters

    def deinit(self) -> None:
        self._stopped = True
        self._sender.reset()


class Mem16:
    def __getitem__(self, address: int) -> int:
        if address != _USART2_SR:
            raise NotImplementedError("reading %08X" % address)
        line = machine.clock.world.rig.uart[2]
        left_us = line.sending_until_us - machine.clock.now_us
        return _TXE | _TC if left_us <= 0 else _TXE if left_us <= line.byte_us() else 0

    def __setitem__(self, address: int, value: int) -> None:
        if address != _USART2_DR or not self[_USART2_SR] & _TXE:
            raise RuntimeError("wrote %08X, which is not an empty data register" % address)
        machine.clock.world.rig.uart[2].write(bytes((value,)))


mem16 = Mem16()
