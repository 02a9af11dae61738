"""Print the DBC file of the BMS's own CAN frames."""

import argparse
from collections.abc import Iterator
from typing import Any, NamedTuple

from bms import VERSION
from bms.protocols.summary import STATES
from bms.tables import can, faults

_BASE_ID_ROW: Any = next(row for row in can.ROWS if row[0] == "can_base_id")
_, _BASE_ID, _BASE_IDS, _ = _BASE_ID_ROW
_MOST_CELLS, _MOST_PROBES = 192, 96


class Signal(NamedTuple):
    name: str
    start: int
    bits: int = 16
    step: float = 1
    unit: str = ""
    signed: bool = False
    mux: str = ""
    about: str = ""
    words: tuple[str, ...] = ()
    may_be_unknown: bool = True

    def raw_range(self) -> tuple[int, int]:
        if self.signed:
            return -0x7FFF, 0x7FFF
        return 0, 0xFFFE if self.bits == 16 else (1 << self.bits) - 1

    def values(self) -> dict[int, str]:
        if self.bits == 16 and self.may_be_unknown:
            return {-0x8000 if self.signed else 0xFFFF: "unknown"}
        return dict(enumerate(self.words))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--base-id",
        type=_base_id,
        default=_BASE_ID,
        metavar="ID",
        help=f"the board's can_base_id, in decimal or as 0x...; {_BASE_ID} unless changed",
    )


def run(args: argparse.Namespace) -> None:
    print(dbc(args.base_id), end="")


def dbc(base_id: int) -> str:
    lines = [f'VERSION "Cellward {VERSION}"', "", "NS_ :", "", "BS_:", "", "BU_: BMS", ""]
    comments, values = [], []
    for can_id, (name, signals) in enumerate(_messages().items(), base_id):
        lines.append(f"BO_ {can_id} {name}: 8 BMS")
        for signal in signals:
            low, high = (raw * signal.step for raw in signal.raw_range())
            lines.append(
                f" SG_ {signal.name} {signal.mux}{' ' * bool(signal.mux)}: "
                f"{signal.start}|{signal.bits}@1{'-' if signal.signed else '+'} "
                f'({signal.step:g},0) [{low:g}|{high:g}] "{signal.unit}" Vector__XXX'
            )
            if signal.about:
                comments.append(f'CM_ SG_ {can_id} {signal.name} "{signal.about}";')
            if pairs := " ".join(f'{raw} "{word}"' for raw, word in signal.values().items()):
                values.append(f"VAL_ {can_id} {signal.name} {pairs} ;")
        lines.append("")
    return "\n".join(lines + comments + values) + "\n"


def _messages() -> dict[str, list[Signal]]:
    """In the order of their ids."""
    counts = "Counts the rounds, four a second."
    limit = "Zero while anything is unknown."
    flags = (
        "ChargeBlocked DischargeBlocked PeerBlocksCharge PeerBlocksDischarge "
        "KeyOn ChargerPresent DriveEnable Balancing"
    )
    return {
        "Pack": [
            Signal("PackVoltage", 0, step=0.1, unit="V"),
            Signal("PackCurrent", 16, step=0.1, unit="A", signed=True, about="Positive charges."),
            Signal("Soc", 32, step=0.1, unit="%"),
            Signal("State", 48, 8, words=STATES),
            Signal("PackCounter", 56, 8, about=counts),
        ],
        "Limits": [
            Signal("ChargeLimit", 0, step=0.1, unit="A", about=limit, may_be_unknown=False),
            Signal("DischargeLimit", 16, step=0.1, unit="A", about=limit, may_be_unknown=False),
            Signal("ChargeVoltage", 32, step=0.1, unit="V"),
            *(Signal(name, bit, 1) for bit, name in enumerate(flags.split(), 48)),
            Signal("LimitsCounter", 56, 8, about=counts),
        ],
        "CellExtremes": [
            Signal("CellMin", 0, step=0.001, unit="V"),
            Signal("CellMax", 16, step=0.001, unit="V"),
            Signal("LowestCell", 32),
            Signal("HighestCell", 48),
        ],
        "TempExtremes": [
            Signal(name, 16 * n, step=0.1, unit="degC", signed=True)
            for n, name in enumerate(("TempMin", "TempMax", "BoardTemp", "ContactorTemp"))
        ],
        "Health": [
            Signal("Soh", 0, step=0.1, unit="%"),
            Signal("Capacity", 16, step=0.1, unit="Ah"),
            Signal("Cycles", 32),
            Signal("Insulation", 48, unit="kohm"),
        ],
        "Info": [
            Signal("CellCount", 0, may_be_unknown=False),
            Signal("ProbeCount", 16, may_be_unknown=False),
            Signal("TimeToFull", 32, unit="min"),
            Signal("TimeToEmpty", 48, unit="min"),
        ],
        "Faults": list(_fault_bits("Fault")),
        "Warnings": list(_fault_bits("Warning")),
        "Cells": [Signal("CellGroup", 0, 8, mux="M"), *_cells()],
        "Probes": [Signal("ProbeGroup", 0, 8, mux="M"), *_probes()],
    }


def _fault_bits(prefix: str) -> Iterator[Signal]:
    for bit, (name, *_, advice) in enumerate(faults.ROWS):
        about = str(advice) if prefix == "Fault" else ""
        yield Signal(prefix + name.title().replace("_", ""), bit, 1, about=about)


def _cells() -> Iterator[Signal]:
    for i in range(_MOST_CELLS):
        group, place = divmod(i, 3)
        yield Signal(f"Cell{i + 1}", 16 + 16 * place, step=0.001, unit="V", mux=f"m{group}")
        yield Signal(f"Cell{i + 1}Bleeding", 8 + place, 1, mux=f"m{group}")


def _probes() -> Iterator[Signal]:
    for i in range(_MOST_PROBES):
        group, place = divmod(i, 3)
        yield Signal(f"Probe{i + 1}", 16 + 16 * place, 16, 0.1, "degC", True, f"m{group}")


def _base_id(text: str) -> int:
    low, high = _BASE_IDS
    try:
        base_id = int(text, 16 if text.lower().startswith("0x") else 10)
    except ValueError:
        base_id = -1
    if not low <= base_id <= high:
        raise argparse.ArgumentTypeError(f"give a number from {low} to {high} ({high:#x})")
    return base_id
