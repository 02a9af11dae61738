"""The UART protocol of Daly BMSs: frames of 13 bytes, big-endian."""

import struct

from micropython import const

from bms.faults import NO_CHARGE, NO_DISCHARGE, NO_START
from bms.protocols import fit, foreign

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from seams import FaultName

    from bms.core import Bms

_SIZE = const(13)
_HOSTS = (0x40, 0x80, 0x20)
_MOST_CELLS = const(48)
_MOST_PROBES = const(16)
_ZERO_CURRENT = const(30000)
_SET_DISCHARGE = const(0xD9)
_SET_CHARGE = const(0xDA)

# A fault's bit in the reply to 0x98. Below 32 that is its warning, and the next its trip.
_FIRST_SINGLE = const(32)
_BITS: "dict[FaultName, int]" = {
    "cell_overvoltage": 0,
    "cell_undervoltage": 2,
    "pack_overvoltage": 4,
    "pack_undervoltage": 6,
    "charge_overtemp": 8,
    "charge_undertemp": 10,
    "discharge_overtemp": 12,
    "discharge_undertemp": 14,
    "charge_overcurrent": 16,
    "discharge_overcurrent": 18,
    "weak_cell": 24,
    "board_overtemp": 33,
    "contactor_overtemp": 33,
    "contactor_welded": 37,
    "contactor_open": 39,
    "monitor_lost": 40,
    "monitor_error": 40,
    "open_wire": 41,
    "probe_failed": 42,
    "cell_probe_failed": 42,
    "temperature_unknown": 42,
    "storage_corrupt": 43,
    "storage_failed": 43,
    "precharge_slow": 45,
    "precharge_fast": 45,
    "closing_locked": 45,
    "inputs_lost": 47,
    "current_sensor": 48,
    "short_circuit": 50,
    "cell_damaged": 51,
}
_OTHER = const(47)  # "internal communication"


def answer(bms: "Bms", heard: bytes, burst: int) -> "bytes | None":
    for frame in (heard[-_SIZE:], heard[-_SIZE - 1 : -1]):
        if (
            len(frame) == _SIZE
            and frame[0] == 0xA5
            and frame[1] in _HOSTS
            and frame[3] == 8
            and sum(frame[:-1]) & 0xFF == frame[-1]
        ):
            return b"".join(_frame(frame[2], data) for data in _reply(bms, frame[2], frame[4]))
    return None


def _frame(command: int, data: bytes) -> bytes:
    frame = struct.pack("4B8s", 0xA5, 1, command, 8, data)
    return frame + bytes((sum(frame) & 0xFF,))


def _reply(bms: "Bms", command: int, value: int) -> "list[bytes]":
    """The data of each frame. The protocol cannot say "unknown", so then there is none."""
    r, gauge = bms.readings, bms.gauge
    if command in (_SET_CHARGE, _SET_DISCHARGE):
        direction = NO_CHARGE if command == _SET_CHARGE else NO_DISCHARGE
        if bms.settings.rs485_control == "on" and value < 2:
            others = bms.demand.peer_blocks & ~direction
            bms.demand.peer_blocks = others if value else others | direction
        return [b"\1" if foreign.fets(bms) & direction else b"\0"]
    if command == 0x90 and r.cells_valid and r.current_valid and gauge.known:
        sign = 1 if bms.settings.daly_charging == "positive" else -1
        current = fit(100 * _ZERO_CURRENT + sign * r.current_ma, 100)
        return [struct.pack(">4H", fit(r.pack_mv, 100), 0, current, fit(gauge.soc_bp, 10))]
    if command == 0x91 and r.cells_valid:
        highest, lowest = r.highest_cell + 1, r.lowest_cell + 1
        return [struct.pack(">HBHB", r.cell_max_mv, highest, r.cell_min_mv, lowest)]
    if command == 0x93 and r.current_valid and gauge.known:
        at_rest = abs(r.current_ma) <= bms.settings.rest_current_ma
        state, fets = 0 if at_rest else 1 if r.current_ma > 0 else 2, foreign.fets(bms)
        life = bms.events.uptime_s & 0xFF
        return [struct.pack(">4BI", state, fets & 1, fets >> 1, life, foreign.remaining_mah(bms))]
    if command == 0x95 and r.cells_valid:
        cell_mv = r.cell_mv[:_MOST_CELLS]
        return _numbered(struct.pack(">%dH" % len(cell_mv), *cell_mv), 6)
    if command == 0x97:
        return [bytes(foreign.bleeding(bms, _MOST_CELLS // 8))]
    if command == 0x98:
        return [_faults(bms)]

    probes = [fit(dc + 400, 10, 0, 255) for dc in foreign.cell_probes_dc(bms)]
    if command == 0x92 and r.temps_valid:
        hottest, coldest = max(probes), min(probes)
        return [bytes((hottest, probes.index(hottest) + 1, coldest, probes.index(coldest) + 1))]
    if command == 0x94:
        counts = min(len(r.cell_mv), _MOST_CELLS), min(len(probes), _MOST_PROBES)
        return [bytes(counts) + struct.pack(">3BH", r.charger, r.key, 0, fit(gauge.cycles, 1))]
    if command == 0x96 and r.temps_valid:
        return _numbered(bytes(probes[:_MOST_PROBES]), 7)
    return []


def _numbered(data: bytes, size: int) -> "list[bytes]":
    """The maker's document counts frames from 0, but its BMSs and their clients count from 1."""
    return [bytes((at // size + 1,)) + data[at : at + size] for at in range(0, len(data), size)]


def _faults(bms: "Bms") -> bytes:
    bits = bytearray(8)
    for fault in bms.faults.all:
        if fault.level:
            bit = _BITS.get(fault.name, _OTHER)
            tripped = foreign.blocks(fault, NO_CHARGE | NO_DISCHARGE | NO_START)
            if bit < _FIRST_SINGLE:
                bit += tripped
            elif fault.rule and not tripped:  # a single bit cannot be a mere warning
                continue
            bits[bit >> 3] |= 1 << (bit & 7)
    return bytes(bits)
