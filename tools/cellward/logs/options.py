"""The options that settle what a log leaves open."""

import argparse
import dataclasses

# For each quantity and unit, the factor and the offset that lead to s, A, V and degC.
UNITS: dict[str, dict[str, tuple[float, float]]] = {
    "time": {"s": (1, 0), "ms": (1e-3, 0), "min": (60, 0), "h": (3600, 0), "d": (86400, 0)},
    "current": {"a": (1, 0), "ma": (1e-3, 0), "ua": (1e-6, 0)},
    "voltage": {"v": (1, 0), "mv": (1e-3, 0)},
    "temp": {"c": (1, 0), "k": (1, -273.15), "f": (5 / 9, -160 / 9)},
}


@dataclasses.dataclass(frozen=True)
class Options:
    columns: dict[str, str] = dataclasses.field(default_factory=dict)
    units: dict[str, str] = dataclasses.field(default_factory=dict)
    positive: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    temp_c: float | None = None

    @classmethod
    def of(cls, args: argparse.Namespace) -> "Options":
        def given(kind: str) -> dict[str, str]:
            values = {quantity: getattr(args, f"{quantity}_{kind}") for quantity in UNITS}
            return {quantity: value for quantity, value in values.items() if value}

        decimal = {"point": ".", "comma": ","}.get(args.decimal)
        return cls(given("column"), given("unit"), args.positive, decimal, args.sheet, args.temp_c)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading logs", "Needed only where a log is ambiguous.")
    for quantity, units in UNITS.items():
        group.add_argument(f"--{quantity}-column", metavar="NAME")
        group.add_argument(f"--{quantity}-unit", type=str.lower, choices=list(units))
    group.add_argument(
        "--positive", choices=["charge", "discharge"], help="what a positive current does"
    )
    group.add_argument("--decimal", choices=["point", "comma"], help="the decimal mark")
    group.add_argument("--sheet", metavar="NAME", help="the sheet of an xlsx file")
    group.add_argument(
        "--temp-c", type=float, metavar="T", help="the cell's temperature throughout"
    )
