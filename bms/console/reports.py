"""Commands that show the pack's readings. What is unknown is shown as an empty value."""

from micropython import const

from bms.console.session import stream_by_name
from bms.decimals import decimal
from bms.faults import WARNING
from bms.readings import NO_CELL_MV, UNKNOWN_DC

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from bms.console.session import Session
    from bms.core import Bms

_SWITCHES = ("main_neg", "precharge", "main_pos", "charge_neg", "charge_pos", "drive_enable")
_ROLES = {"c": "cell", "b": "board", "k": "contactor"}
_CELLS_PER_LINE = const(5)


def _field(name: str, known: object, value: int, places: int = 0, shown: int = 0) -> str:
    return name + "=" + (decimal(value, places, shown) if known else "")


def _essentials(bms: "Bms") -> "Iterator[str]":
    r = bms.readings
    yield "state=" + bms.state()
    yield _field("pack_v", r.cells_valid, r.pack_mv, 3, 2)
    yield _field("current_a", r.current_valid, r.current_ma, 3, 2)
    yield _field("soc_pct", bms.gauge.known, bms.gauge.soc_bp, 2, 1)
    yield _field("cell_min_v", r.cells_valid, r.cell_min_mv, 3, 3)
    yield _field("cell_max_v", r.cells_valid, r.cell_max_mv, 3, 3)
    yield _field("temp_min_c", r.temps_valid, r.temp_min_dc, 1, 1)
    yield _field("temp_max_c", r.temps_valid, r.temp_max_dc, 1, 1)
    yield "faults=" + bms.faults.names()


def do_status(session: "Session") -> "Iterator[str]":
    bms = session.device.bms
    r, gauge, limits, insulation = bms.readings, bms.gauge, bms.limits, bms.insulation
    yield from _essentials(bms)
    yield "warnings=" + bms.faults.names(WARNING)
    power_mw = (r.pack_mv + 50) // 100 * r.current_ma // 10
    yield _field("power_w", r.cells_valid and r.current_valid, power_mw, 3)
    yield _field("health_pct", gauge.known, gauge.health_bp, 2)
    yield _field("to_full_s", gauge.known and gauge.to_full_s >= 0, gauge.to_full_s)
    yield _field("to_empty_s", gauge.known and gauge.to_empty_s >= 0, gauge.to_empty_s)
    yield _field("charge_limit_a", limits.known, limits.charge_ma, 3, 1)
    yield _field("discharge_limit_a", limits.known, limits.discharge_ma, 3, 1)
    yield _field("charge_target_v", limits.known, limits.charge_mv, 3, 1)
    if insulation:
        yield _field("insulation_kohm", insulation.known, insulation.ohm, 3)
    yield _field("key", True, int(r.key))
    yield _field("charger", r.inputs_valid, int(r.charger))
    switches = bms.outputs.switches
    yield "closed=" + "|".join(name for bit, name in enumerate(_SWITCHES) if switches >> bit & 1)
    if bms.demand.hold().left_ms:
        yield _field("hold_s", True, bms.demand.hold().left_ms, 3)
    if r.probe_failed:
        failed = (i for i, dc in enumerate(r.probe_dc) if dc != r.temp_dc[i])
        yield "failed_probes=" + "|".join(
            str(i + 1) for i in failed if chr(r.probe_roles[i]) != "-"
        )
    if bms.faults.cell_count.level:
        measured = sum(mv >= NO_CELL_MV for mv in r.cell_mv)
        yield "cells_measured=%s" % ("more" if r.cells_miscounted else measured)
    yield _field("locked", True, int(session.locked()))
    if hasattr(bms.settings.board, "status"):
        yield from bms.settings.board.status()
    if bms.settings.missing:
        yield "to_set=" + "|".join(bms.settings.missing)


def do_cells(session: "Session") -> "Iterator[str]":
    bms = session.device.bms
    cell_mv, bleed = bms.readings.cell_mv, bms.outputs.bleed
    if not bms.readings.cells_valid:
        raise ValueError("the cells cannot be read just now")
    for first in range(0, len(cell_mv), _CELLS_PER_LINE):
        last = min(first + _CELLS_PER_LINE, len(cell_mv))
        values = " ".join("%d%s" % (cell_mv[i], "*" * bleed[i]) for i in range(first, last))
        yield "%d-%d=%s" % (first + 1, last, values)


def do_temperatures(session: "Session") -> "Iterator[str]":
    r = session.device.bms.readings
    temp_dc = r.temp_dc
    for i, role in enumerate(r.probe_roles.decode()):
        if role in _ROLES:
            known = r.temps_valid and temp_dc[i] != UNKNOWN_DC
            yield _field("%s_%d" % (_ROLES[role], i + 1), known, temp_dc[i], 1, 1)
    if r.temps_valid and r.die_dc != UNKNOWN_DC:
        yield _field("die", True, r.die_dc, 1, 1)


def do_stream(session: "Session", style: str = "on") -> "Iterator[None]":
    if style not in STREAMS:
        raise ValueError("stream takes one of " + ", ".join(sorted(STREAMS)))
    session.stream = STREAMS[style] and stream_by_name(style)
    yield None


def _one_line(session: "Session") -> "Iterator[str]":
    session.line_end = b"\r\n"
    yield "# " + " ".join(_essentials(session.device.bms))


def _four_lines(session: "Session") -> "Iterator[str]":
    """`t`, `v`, `c` and `s`, for plotting programs. They cannot show a gap, so none is sent."""
    bms = session.device.bms
    r = bms.readings
    if r.complete() and bms.gauge.known:
        session.line_end = b"\n"
        yield "t" + decimal(r.temp_max_dc * 10, 2, 2)
        yield "v" + decimal(r.pack_mv, 3, 2)
        yield "c" + decimal(r.current_ma, 3, 2)
        yield "s" + decimal(bms.gauge.soc_bp, 2, 2)


STREAMS = {"on": _one_line, "tvcs": _four_lines, "off": None}
