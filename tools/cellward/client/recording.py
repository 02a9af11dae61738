"""Samples of the pack, and their CSV file."""

import csv
import dataclasses
from datetime import datetime
from pathlib import Path

from cellward.client import replies
from cellward.client.console import Console, Refused
from cellward.client.ports import LinkError
from cellward.errors import UserError

_STATUS_COLUMNS = (
    "state",
    "pack_v",
    "current_a",
    "power_w",
    "soc_pct",
    "cell_min_v",
    "cell_max_v",
    "temp_min_c",
    "temp_max_c",
    "charge_limit_a",
    "discharge_limit_a",
    "faults",
    "warnings",
)


@dataclasses.dataclass
class Sample:
    time: datetime
    status: dict[str, str]
    cells: list[replies.Cell] = dataclasses.field(default_factory=list)
    problem: str = ""  # why there are no readings

    @classmethod
    def take(cls, console: Console) -> "Sample":
        time = datetime.now().astimezone()
        try:
            status = replies.fields(console.ask("status"))
            try:
                return cls(time, status, replies.cells(console.ask("cells")))
            except Refused:  # the status names the fault
                return cls(time, status)
        except (LinkError, Refused) as error:
            return cls(time, {"state": "no_link"}, problem=str(error))


class Recording:
    """Appends to the file, so that starting again never destroys an earlier ride."""

    def __init__(self, path: Path, cells: int) -> None:
        self._cells = cells
        header = ["time", "time_s", *_STATUS_COLUMNS]
        header += [f"cell_{number}_mv" for number in range(1, cells + 1)]
        self._start = _first_time(path, header)
        self._file = path.open("a", newline="", encoding="utf-8", buffering=1)
        self._writer = csv.writer(self._file)
        if not (self._file.seekable() and self._file.tell()):
            self._writer.writerow(header)

    def add(self, sample: Sample) -> None:
        self._start = self._start or sample.time
        cell_mv = [cell.mv for cell in sample.cells]
        self._writer.writerow(
            [
                sample.time.isoformat(timespec="milliseconds"),
                f"{(sample.time - self._start).total_seconds():.2f}",
                *(_inert(sample.status.get(name, "")) for name in _STATUS_COLUMNS),
                *(cell_mv if len(cell_mv) == self._cells else [""] * self._cells),
            ]
        )

    def close(self) -> None:
        self._file.close()


def _first_time(path: Path, header: list[str]) -> datetime | None:
    if not path.is_file():
        return None
    with path.open(encoding="utf-8", errors="replace") as file:
        first, second = file.readline().strip(), file.readline()
    try:
        if first in ("", ",".join(header)):
            return datetime.fromisoformat(second.partition(",")[0]).astimezone() if second else None
    except ValueError:
        pass
    raise UserError(f"{path} exists and is no recording of this pack; choose another name")


def _inert(text: str) -> str:
    """A spreadsheet would run text that starts like a formula, also after a semicolon."""
    text = text.replace(";", " ")
    formula = text.lstrip().startswith(("=", "+", "-", "@")) and not replies.is_number(text)
    return "'" + text if formula else text
