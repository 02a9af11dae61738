"""An MCP2515 CAN controller, after DS20001801J, as far as sending from buffer 0 goes.

Receiving, the other buffers, and the modes other than normal and configuration raise an error.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from simulator.can_bus import Sender

_RESET, _READ, _WRITE, _BIT_MODIFY = 0xC0, 0x03, 0x02, 0x05
_LOAD_TX0, _RTS_TX0, _READ_STATUS = 0x40, 0x81, 0xA0
_CANSTAT, _CANCTRL, _TEC, _CNF3, _CNF2, _CNF1 = 0x0E, 0x0F, 0x1C, 0x28, 0x29, 0x2A
_EFLG, _TXB0CTRL, _TXB0SIDH = 0x2D, 0x30, 0x31
_NORMAL, _CONFIGURATION = 0x00, 0x80
_TXREQ = 0x08
_IMPLEMENTED = {_CNF3: 0xC7, 0x32: 0xEB, 0x35: 0x4F}  # their other bits read as 0


class Mcp2515:
    def __init__(self, sender: "Sender", crystal_mhz: int) -> None:
        self._sender = sender
        self._crystal_khz = 1000 * crystal_mhz
        self._count = self._instruction = self._address = self._mask = 0
        self.power_off()

    def power_off(self) -> None:
        self._registers = bytearray(0x80)
        self._registers[_CANCTRL] = 0x87
        self._mode = _CONFIGURATION
        self._sender.reset()

    def select(self, on: bool) -> None:
        self._count = 0

    def exchange(self, byte: int) -> int:
        self._count += 1
        instruction = self._instruction
        if self._count == 1:
            self._begin(byte)
        elif instruction == _READ_STATUS:
            return 0x04 if self._sender.pending() else 0
        elif self._count == 2 and instruction != _LOAD_TX0:
            self._address = byte
        elif instruction == _BIT_MODIFY:
            if self._count == 3:
                self._mask = byte
            elif self._count == 4:
                kept = self._read(self._address) & ~self._mask
                self._write(self._address, kept | byte & self._mask)
        elif instruction in (_READ, _WRITE, _LOAD_TX0):
            address = self._address & 0x7F
            self._address += 1
            if instruction == _READ:
                return self._read(address)
            self._write(address, byte)
        return 0xFF

    def _begin(self, instruction: int) -> None:
        self._instruction = instruction
        if instruction == _RESET:
            self.power_off()
        elif instruction == _LOAD_TX0:
            self._address = _TXB0SIDH
        elif instruction == _RTS_TX0:
            self._request()
        elif instruction not in (_READ, _WRITE, _BIT_MODIFY, _READ_STATUS):
            raise NotImplementedError("MCP2515 instruction %02X" % instruction)

    def _read(self, address: int) -> int:
        sender = self._sender
        if address & 0x0E == 0x0E:  # these two end every row of the map
            return self._registers[_CANCTRL] if address & 1 else self._mode
        if address == _TXB0CTRL:
            return _TXREQ if sender.pending() else 0
        if address == _TEC:
            return sender.errors()
        if address == _EFLG:
            errors = sender.errors()
            return 0x05 * (errors >= 96) | 0x10 * (errors >= 128) | 0x20 * sender.bus_off()
        return self._registers[address]

    def _write(self, address: int, value: int) -> None:
        if address & 0x0F == _CANCTRL:
            self._registers[_CANCTRL] = value
            self._enter(value & 0xE0)
        elif address == _TXB0CTRL:
            if value & _TXREQ:
                self._request()
            else:
                self._sender.abort()
        elif _TXB0SIDH <= address < _TXB0SIDH + 13 and self._sender.pending():
            raise RuntimeError("the MCP2515's buffer was written while it was to be sent")
        elif address > _CNF1 or self._mode == _CONFIGURATION:
            self._registers[address] = value & _IMPLEMENTED.get(address, 0xFF)

    def _enter(self, mode: int) -> None:
        if mode not in (_NORMAL, _CONFIGURATION):
            raise NotImplementedError("MCP2515 mode %02X" % mode)
        if mode != self._mode and not self._sender.pending():
            self._mode = mode
            self._sender.reset(self._kbps() if mode == _NORMAL else 0, recovers=True)

    def _kbps(self) -> int:
        cnf3, cnf2, cnf1 = self._registers[_CNF3 : _CNF1 + 1]
        propagation, phase_1, jump = (cnf2 & 7) + 1, (cnf2 >> 3 & 7) + 1, (cnf1 >> 6) + 1
        phase_2 = (cnf3 & 7) + 1 if cnf2 & 0x80 else max(phase_1, 2)
        if not max(jump, 1) < phase_2 <= propagation + phase_1:
            raise ValueError("the MCP2515's bit timing breaks the rules of its data sheet")
        quanta = 1 + propagation + phase_1 + phase_2
        return self._crystal_khz // (2 * ((cnf1 & 0x3F) + 1) * quanta)

    def _request(self) -> None:
        frame = self._registers[_TXB0SIDH : _TXB0SIDH + 13]
        can_id, extended = frame[0] << 3 | frame[1] >> 5, bool(frame[1] & 0x08)
        if extended:
            can_id = can_id << 18 | (frame[1] & 3) << 16 | frame[2] << 8 | frame[3]
        self._sender.send(can_id, extended, bytes(frame[5 : 5 + (frame[4] & 0x0F)]))
