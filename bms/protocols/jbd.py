"""The UART protocol of JBD (LLT, Xiaoxiang) BMSs, big-endian."""

import struct

from micropython import const

from bms import VERSION
from bms.faults import NO_CHARGE, NO_DISCHARGE, NO_START
from bms.protocols import fit, foreign

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from seams import FaultName

    from bms.core import Bms

_READ = const(0xA5)
_WRITE = const(0x5A)
_OVERHEAD = const(7)
_LONGEST_DATA = const(32)  # of a request: a name and its length
_MOST_CELLS = const(32)
_MOST_PROBES = const(8)
_FETS = const(0xE1)
_FACTORY_MODE = (0x00, 0x01, 0x06)  # enter, leave and password: tools send them around _FETS
_DATE = const(1 << 5 | 1)  # there is no clock, but tools insist on a real day: 2000-01-01
_FIRMWARE = int(VERSION.split(".")[0]) << 4 | min(int(VERSION.split(".")[1]), 15)

_BITS: "dict[FaultName, int]" = {
    "cell_overvoltage": 0,
    "cell_undervoltage": 1,
    "cell_damaged": 1,
    "pack_overvoltage": 2,
    "pack_undervoltage": 3,
    "charge_overtemp": 4,
    "charge_undertemp": 5,
    "discharge_overtemp": 6,
    "board_overtemp": 6,
    "contactor_overtemp": 6,
    "discharge_undertemp": 7,
    "charge_overcurrent": 8,
    "discharge_overcurrent": 9,
    "short_circuit": 10,
}
_OTHER = const(11)  # "front-end error"
_LOCKED = const(12)


def answer(bms: "Bms", heard: bytes, burst: int) -> "bytes | None":
    for end in (len(heard), len(heard) - 1):
        if end < _OVERHEAD or heard[end - 1] != 0x77:
            continue
        # 0xDD and 0x77 can be data too, so only the length byte tells where a frame begins.
        for length in range(min(_LONGEST_DATA, end - _OVERHEAD) + 1):
            start = end - _OVERHEAD - length
            if (
                heard[start] == 0xDD
                and heard[start + 1] in (_READ, _WRITE)
                and heard[start + 3] == length
                and heard[end - 3 : end - 1] == _checksum(heard[start + 2 : end - 3])
            ):
                command = heard[start + 2]
                if heard[start + 1] == _READ:
                    data = _read(bms, command)
                else:
                    data = _write(bms, command, heard[start + 4 : end - 3])
                body = b"\x80\0" if data is None else bytes((0, len(data))) + data
                return bytes((0xDD, command)) + body + _checksum(body) + b"\x77"
    return None


def _checksum(covered: bytes) -> bytes:
    return struct.pack(">H", -sum(covered) & 0xFFFF)


def _read(bms: "Bms", command: int) -> "bytes | None":
    """The protocol cannot say "unknown", so then the request is refused."""
    r = bms.readings
    if command == 3 and r.cells_valid and r.current_valid and bms.gauge.known:
        return _basics(bms)
    if command == 4 and r.cells_valid:
        cell_mv = r.cell_mv[:_MOST_CELLS]
        return struct.pack(">%dH" % len(cell_mv), *cell_mv)
    return b"Cellward" if command == 5 else None


def _basics(bms: "Bms") -> bytes:
    r, gauge = bms.readings, bms.gauge
    protections = bool(bms.demand.peer_blocks) << _LOCKED
    for fault in bms.faults.all:
        if foreign.blocks(fault, NO_CHARGE | NO_DISCHARGE | NO_START):
            protections |= 1 << _BITS.get(fault.name, _OTHER)
    bleeding = struct.unpack("<HH", foreign.bleeding(bms, _MOST_CELLS // 8))
    probes = foreign.cell_probes_dc(bms)[:_MOST_PROBES] if r.temps_valid else []
    return struct.pack(
        ">Hh7H5B%dH" % len(probes),
        fit(r.pack_mv, 10, 0, 0xFFFF),
        fit(r.current_ma, 10, -0x7FFF, 0x7FFF),
        fit(foreign.remaining_mah(bms), 10, 0, 0xFFFF),
        fit(gauge.capacity_mah, 10, 0, 0xFFFF),
        fit(gauge.cycles, 1, 0, 0xFFFF),
        _DATE,
        bleeding[0],
        bleeding[1],
        protections,
        _FIRMWARE,
        fit(gauge.soc_bp, 100),
        foreign.fets(bms),
        min(len(r.cell_mv), _MOST_CELLS),
        len(probes),
        *[dc + 2731 for dc in probes],
    )


def _write(bms: "Bms", command: int, data: bytes) -> "bytes | None":
    if bms.settings.rs485_control == "off":
        return None
    if command == _FETS and len(data) == 2 and not data[0] and data[1] < 4:
        bms.demand.peer_blocks = data[1]
        return b""
    return b"" if command in _FACTORY_MODE else None
