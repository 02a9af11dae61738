"""The CAN frames of 48 V inverters, in the dialects pylontech, sofar, sma and victron."""

from struct import pack_into

from micropython import const

from bms import VERSION
from bms.faults import NO_CHARGE, NO_DISCHARGE, NO_START
from bms.protocols import fit
from bms.protocols.foreign import blocks

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from seams import FaultName

    from bms.core import Bms

    Data = bytearray | memoryview

KBPS = const(500)
PERIOD_MS = const(1000)

# A fault's bit in 0x359, and its pair of bits in 0x35A.
_PLACES: "dict[FaultName, tuple[int, int]]" = {
    "cell_overvoltage": (1, 1),
    "pack_overvoltage": (1, 1),
    "cell_undervoltage": (2, 2),
    "pack_undervoltage": (2, 2),
    "cell_damaged": (2, 2),
    "discharge_overtemp": (3, 3),
    "board_overtemp": (3, 3),
    "contactor_overtemp": (3, 3),
    "discharge_undertemp": (4, 4),
    "charge_overtemp": (3, 5),
    "charge_undertemp": (4, 6),
    "discharge_overcurrent": (7, 7),
    "charge_overcurrent": (8, 8),
    "precharge_slow": (11, 9),
    "precharge_fast": (11, 9),
    "contactor_open": (11, 9),
    "closing_locked": (11, 9),
    "contactor_welded": (11, 9),
    "short_circuit": (7, 10),
    "weak_cell": (11, 12),
}
_INTERNAL = (11, 11)

# A Sunny Island drops a frame with a voltage outside these, in 0.1 V.
_SMA_LOWEST = const(410)
_SMA_HIGHEST_CHARGE = const(630)
_SMA_HIGHEST_DISCHARGE = const(480)
_FIRMWARE = int(VERSION.split(".")[0]) << 8 | int(VERSION.split(".")[1])


def frames(bms: "Bms", data: "Data") -> "Iterator[int | None]":
    r, gauge, dialect = bms.readings, bms.gauge, bms.settings.can_protocol
    pylontech = dialect in ("pylontech", "sofar")
    unused = 0 if pylontech else 0xFFFF
    while True:
        allowed = _limits(bms, dialect, data)
        yield 0x351
        # Neither frame can say "unknown", and a made-up 0 % would start a forced charge.
        if gauge.known and r.complete():
            soc, health = fit(gauge.soc_bp, 100), fit(gauge.health_bp, 100, 0, 100)
            pack_into("<4H", data, 0, soc, health, 0 if pylontech else gauge.soc_bp, unused)
            yield 0x355
        if r.complete():
            volts, amps = fit(r.pack_mv, 10, 0, 0x7FFF), fit(r.current_ma, 100, -0x7FFF, 0x7FFF)
            pack_into("<3hH", data, 0, volts, amps, _telling_dc(bms), unused)
            yield 0x356
        if pylontech:
            _protections(bms, data)
            yield 0x359
            pack_into("<4H", data, 0, allowed, 0, 0, 0)
            yield 0x35C
        else:
            _alarms(bms, dialect == "sma", data)
            yield 0x35A
        pack_into("8s", data, 0, b"PYLON   " if pylontech else b"Cellward")
        yield 0x35E
        if not pylontech:
            pack_into("<4H", data, 0, 0, _FIRMWARE, fit(gauge.capacity_mah, 1000), unused)
            yield 0x35F
        if dialect == "victron" and r.complete():
            coldest_k, hottest_k = fit(r.temp_min_dc + 2731, 10), fit(r.temp_max_dc + 2731, 10)
            pack_into("<4H", data, 0, r.cell_min_mv, r.cell_max_mv, coldest_k, hottest_k)
            yield 0x373
        yield None


def _limits(bms: "Bms", dialect: str, data: "Data") -> int:
    """Fill 0x351, and return the first byte of 0x35C."""
    r, s, limits = bms.readings, bms.settings, bms.limits
    charge = discharge = 0
    if limits.known and bms.state() in ("drive", "charge"):  # a load would spoil the precharge
        charge, discharge = limits.charge_ma // 100, limits.discharge_ma // 100
    top = (limits.charge_mv if limits.known else s.cells * s.full_mv) // 100
    bottom = (max(s.cells * s.cell_uv_mv, s.pack_uv_mv) + 99) // 100
    if not discharge and r.cells_valid and r.pack_mv > 100 * top:
        # Below the pack's own voltage, the limit would make the inverter discharge it.
        top, charge = (r.pack_mv + 99) // 100, 0
    if dialect == "sma":
        if top < _SMA_LOWEST:
            top, charge = _SMA_LOWEST, 0
        top = min(top, _SMA_HIGHEST_CHARGE)
        bottom = fit(bottom, 1, _SMA_LOWEST, _SMA_HIGHEST_DISCHARGE)
    least = 1 if dialect == "sofar" else 0  # it ignores a limit of exactly 0
    pack_into("<4H", data, 0, top, max(charge, least), max(discharge, least), bottom)
    return (charge > 0) << 7 | (discharge > 0) << 6


def _telling_dc(bms: "Bms") -> int:
    """The coldest or the hottest cell, whichever is nearer to its charging limit."""
    r, s = bms.readings, bms.settings
    is_cold = r.temp_min_dc - s.charge_ut_dc < s.charge_ot_dc - r.temp_max_dc
    return r.temp_min_dc if is_cold else r.temp_max_dc


def _protections(bms: "Bms", data: "Data") -> None:
    protections = warnings = 0
    for fault in bms.faults.all:
        if fault.level:
            bit = 1 << _PLACES.get(fault.name, _INTERNAL)[0]
            if blocks(fault, NO_CHARGE | NO_DISCHARGE | NO_START):
                protections |= bit
            else:
                warnings |= bit
    pack_into("<HHB3s", data, 0, protections, warnings, 1, b"PN\0")


def _alarms(bms: "Bms", is_sma: bool, data: "Data") -> None:
    """Any alarm stops a Sunny Island, so what only forbids charging is a warning there."""
    pack_into("8s", data, 0, b"\xaa\xaa\xaa\x02\xaa\xaa\xaa\x02")  # every item "cleared"
    for fault in bms.faults.all:
        if fault.level:
            is_alarm = blocks(fault, NO_DISCHARGE | NO_START | (0 if is_sma else NO_CHARGE))
            at = 0 if is_alarm else 4
            _raise(data, at, 0)  # general
            _raise(data, at, _PLACES.get(fault.name, _INTERNAL)[1])


def _raise(data: "Data", at: int, pair: int) -> None:
    at += pair >> 2
    shift = 2 * (pair & 3)
    data[at] = data[at] & ~(2 << shift) | 1 << shift
